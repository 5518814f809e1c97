import { renameSync, rmSync, writeFileSync } from 'node:fs';

/** A reader sees the old content or the new. It is not flushed, so it suits only what can be written again. */
export function replaceFile(file: string, content: string, draft: string): void {
  try {
    writeFileSync(draft, content, { flag: 'wx' });
    renameSync(draft, file);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
