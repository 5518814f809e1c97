// Reconciles examples/quickstart from a fresh state, then shows what became of it.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const example = 'examples/quickstart';
// A variable such as REEVE_STATE would point the example at real state.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('REEVE_')));

function reeve(...words) {
  const args = [...words, '--repo', example];
  console.log(`\n$ reeve ${args.join(' ')}`);
  const { status } = spawnSync(process.execPath, ['dist/reeve.js', ...args], {
    cwd: root,
    env,
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

for (const folder of ['.reeve', 'out']) rmSync(join(root, example, folder), { recursive: true, force: true });
reeve('reconcile', '--once', '--worktree');
reeve('get', 'issues');
reeve('get', 'comments');
console.log(`\nThe report is in ${example}/out/report.md. To see why an issue is blocked:`);
console.log(`  node dist/reeve.js describe issue publish-report --repo ${example}`);
