import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from './build.ts';
import { built, type Sandbox } from './sandbox.ts';

const NOBODY = 65534;
/** The one package that is left out of the bundle, and what it needs. */
const PACKAGES = ['libsql', '@libsql', '@neon-rs', 'detect-libc'];

/**
 * Gives a way to run `reeve` as a user whom permissions bind. As root that is `nobody`, who gets the
 * sandbox and a copy of the build, since the checkout and Node itself may lie where only root can go.
 */
export function unprivileged(box: Sandbox) {
  if (process.getuid?.() !== 0) return (args: string) => box.reeve(args);
  const home = box.path('..');
  cpSync(built('.'), join(home, 'dist'), { recursive: true });
  for (const name of PACKAGES)
    cpSync(join(PROJECT_ROOT, 'node_modules', name), join(home, 'node_modules', name), { recursive: true });
  box.write({
    '../package.json': '{ "type": "module" }',
    '../drop.cjs': `process.setgroups([]); process.setgid(${NOBODY}); process.setuid(${NOBODY});`,
  });
  execFileSync('chown', ['-R', `${NOBODY}:${NOBODY}`, home]);
  const start = ['--require', join(home, 'drop.cjs'), join(home, 'dist/reeve.js')];
  return (args: string) => box.spawn(process.execPath, [...start, ...args.split(' ')]).exited;
}
