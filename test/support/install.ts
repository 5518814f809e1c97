import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from './build.ts';

/** Packs the project, and installs the tarball in an empty project in `dir`, as a user would. */
export function installPackage(dir: string): void {
  const npm = (cwd: string, ...args: string[]) => execFileSync('npm', args, { cwd, stdio: 'pipe' });
  npm(PROJECT_ROOT, 'pack', '--pack-destination', dir);
  writeFileSync(join(dir, 'package.json'), '{ "private": true, "type": "module" }');
  const tarball = readdirSync(dir).find((name) => name.endsWith('.tgz'));
  npm(dir, 'install', '--no-audit', '--no-fund', '--prefer-offline', `./${tarball}`);
}
