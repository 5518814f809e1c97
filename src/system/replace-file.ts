import { existsSync, renameSync, rmSync, unlinkSync, writeFileSync } from 'node:fs';
import { isAbsence } from './paths.ts';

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

/** If it is there. `rmSync` takes ten times as long, most of it to make and catch an error. */
export function removeFile(file: string): void {
  try {
    if (existsSync(file)) unlinkSync(file);
  } catch (error) {
    if (!isAbsence(error)) throw error;
  }
}
