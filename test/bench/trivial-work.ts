import assert from 'node:assert/strict';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { issue, resource } from '../support/resources.ts';
import type { Bench } from './harness.ts';

export const AGENTS = 10;

/** Commits one file for each document. */
export function writeSpecs({ dir, commit }: Bench, documents: string[]) {
  mkdirSync(join(dir, 'specs'));
  for (const [index, text] of documents.entries()) writeFileSync(join(dir, `specs/${index}.yaml`), text);
  commit();
}

/** Commits issues whose work is `true`. */
export function trivialIssues(bench: Bench, count: number) {
  const adapter = { type: 'process', command: 'true' };
  writeSpecs(bench, [
    ...Array.from({ length: AGENTS }, (_, index) => resource('Agent', `agent-${index}`, { adapter })),
    ...Array.from({ length: count }, (_, index) =>
      issue(`task-${index}`, { assigneeAgent: `agent-${index % AGENTS}` }),
    ),
  ]);
  const { forget, finish, statusesOf } = coldStarts(bench);
  return {
    forget,
    finish,
    verify() {
      assert.deepEqual(statusesOf('issues'), Array(count).fill('done'));
      assert.deepEqual(statusesOf('runs'), Array(count).fill('succeeded'));
    },
  };
}

/** After `forget`, `finish` is a cold `--once` on an empty store, so it includes the sync. */
export function coldStarts({ dir, reeve }: Bench) {
  return {
    forget() {
      for (const place of ['.reeve', '.git/reeve'])
        rmSync(join(dir, place), { recursive: true, force: true });
    },
    finish: () => reeve('reconcile', '--once'),
    statusesOf: (kind: string) =>
      JSON.parse(reeve('get', kind, '--all', '-o', 'json')).map(({ status }: { status: string }) => status),
  };
}
