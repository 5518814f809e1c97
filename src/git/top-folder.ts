import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The top of the checkout that holds `dir`, found without git, which a CI container may lack or distrust. */
export function topFolder(dir: string): string | null {
  if (existsSync(join(dir, '.git'))) return dir;
  return dirname(dir) === dir ? null : topFolder(dirname(dir));
}
