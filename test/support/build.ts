import { execFileSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PROJECT_ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Builds the bundle into a folder of its own, so that concurrent test runs never share one. */
export function buildPrivately() {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'reeve-build-')));
  const dist = join(home, 'dist');
  const remove = () => rmSync(home, { recursive: true, force: true });
  symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(home, 'node_modules'));
  try {
    const script = join(PROJECT_ROOT, 'scripts/build.mjs');
    execFileSync(process.execPath, [script, '--out', dist, '--no-types'], { stdio: 'pipe' });
  } catch (error) {
    remove();
    throw error;
  }
  return { dist, remove };
}
