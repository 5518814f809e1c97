import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = dirname(dirname(fileURLToPath(import.meta.url)));
// A variable such as REEVE_STATE would point the example at real state.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('REEVE_')));

/** Clears what an earlier run left in the example's folder. Returns a function that shows and runs a command on it. */
export function startExample(example) {
  const [state, out] = ['.reeve', 'out'].map((name) => join(root, example, name));
  // After a run by hand, `.reeve` is a link to the store.
  for (const folder of [existsSync(state) ? realpathSync(state) : state, state, out])
    rmSync(folder, { recursive: true, force: true });
  // A real folder keeps the example's store out of the user's home.
  mkdirSync(state);
  return (...words) => {
    const args = [...words, '--repo', example];
    console.log(`\n$ reeve ${args.map((arg) => (arg.includes(' ') ? `"${arg}"` : arg)).join(' ')}`);
    const { status } = spawnSync(process.execPath, ['dist/reeve.js', ...args], {
      cwd: root,
      env: { ...env, REEVE_FRESH_START: 'true' },
      stdio: 'inherit',
    });
    if (status !== 0) process.exit(status ?? 1);
  };
}
