// Reconciles examples/quickstart from a fresh state, then shows what became of it.
import { startExample } from './example.mjs';

const example = 'examples/quickstart';
const reeve = startExample(example);
reeve('reconcile', '--once', '--worktree');
reeve('get', 'issues');
reeve('get', 'comments');
console.log(`\nThe report is in ${example}/out/report.md. To see why an issue is blocked:`);
console.log(`  node dist/reeve.js describe issue publish-report --repo ${example}`);
