import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = dirname(dirname(fileURLToPath(import.meta.url)));
// A variable such as REEVE_STATE would point the example at real state.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('REEVE_')));

/** Clears what an earlier run left in the example's folder. Returns a function that shows and runs a command on it. */
export function startExample(example) {
  for (const folder of ['.reeve', 'out'])
    rmSync(join(root, example, folder), { recursive: true, force: true });
  return (...words) => {
    const args = [...words, '--repo', example];
    console.log(`\n$ reeve ${args.map((arg) => (arg.includes(' ') ? `"${arg}"` : arg)).join(' ')}`);
    const { status } = spawnSync(process.execPath, ['dist/reeve.js', ...args], {
      cwd: root,
      env,
      stdio: 'inherit',
    });
    if (status !== 0) process.exit(status ?? 1);
  };
}
