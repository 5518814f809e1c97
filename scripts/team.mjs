// Runs examples/team from a fresh state, and plays the person who reviews its work.
import { readFileSync } from 'node:fs';
import { startExample } from './example.mjs';

const example = 'examples/team';
const reeve = startExample(example);
reeve('reconcile', '--once', '--worktree');
reeve('get', 'issues');
reeve('issue', 'comment', 'release-notes', '-m', 'Thanks to all who reported bugs.');
reeve('reconcile', '--once', '--worktree');
reeve('issue', 'done', 'release-notes');
const notes = `${example}/out/release-notes.md`;
console.log(`\n${notes}:\n\n${readFileSync(new URL(`../${notes}`, import.meta.url), 'utf8')}`);
