import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Bench, Comparison } from './harness.ts';
import { finishedIssue, RESOURCES, writeLargeRepository } from './large-repository.ts';

const ROUNDS = 15;

/** What a merged pull request costs the next pass, in a large checkout. */
export default function oneFileCommit({ dir, commit, reeve }: Bench): Comparison {
  writeLargeRepository(dir);
  commit();
  reeve('reconcile', '--once');
  let edits = 0;
  return {
    subject: {
      label: `reeve reconcile --once, after a commit to one of ${RESOURCES} files`,
      prepare() {
        writeFileSync(join(dir, 'specs/5005.yaml'), finishedIssue(5005, `Edit ${++edits}`));
        commit();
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
