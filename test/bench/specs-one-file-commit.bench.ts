import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Bench, Comparison } from './harness.ts';
import { finishedIssue, RESOURCES, writeLargeRepository } from './large-repository.ts';

const ROUNDS = 15;

/** What a merged pull request costs the next pass, in a large checkout. */
export default function oneFileCommit({ dir, exec, reeve }: Bench): Comparison {
  const git = (...args: string[]) =>
    exec('git', '-c', 'user.name=Bench', '-c', 'user.email=bench@example.com', '-c', 'gc.auto=0', ...args);
  writeLargeRepository(dir);
  git('init');
  git('add', 'specs');
  git('commit', '--quiet', '-m', 'Add specs');
  reeve('reconcile', '--once');
  let edits = 0;
  return {
    subject: {
      label: `reeve reconcile --once, after a commit to one of ${RESOURCES} files`,
      prepare() {
        writeFileSync(join(dir, 'specs/5005.yaml'), finishedIssue(5005, `Edit ${++edits}`));
        git('commit', '--quiet', '-m', 'Edit an issue', 'specs/5005.yaml');
      },
      run: () => reeve('reconcile', '--once'),
    },
    baseline: { label: 'the same, with nothing to do', run: () => reeve('reconcile', '--once') },
    maxRatio: 2,
    rounds: ROUNDS,
    verify() {
      const [{ title }] = [JSON.parse(reeve('get', 'issues', 'task-5005', '-o', 'json'))].flat();
      assert.equal(title, `Edit ${ROUNDS + 1}`);
    },
  };
}
