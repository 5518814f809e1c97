import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openLedger } from '../../src/library/jobs.ts';
import { Connection } from '../../state/libsql-connection.ts';
import { benchTop } from '../support/bench-top.ts';
import { agent, issue, resource } from '../support/index.ts';

/** What `work` asks of libSQL. */
async function costOf(work) {
  const [all, run, exec] = ['all', 'run', 'exec'].map((method) => vi.spyOn(Connection.prototype, method));
  try {
    await work();
    const counting = (word) => exec.mock.calls.filter(([sql]) => sql.includes(word)).length;
    return {
      statements: all.mock.calls.length + run.mock.calls.length,
      rows: all.mock.results.flatMap(({ value }) => value),
      commits: counting('BEGIN IMMEDIATE'),
      savepoints: counting('SAVEPOINT'),
    };
  } finally {
    for (const spy of [all, run, exec]) spy.mockRestore();
  }
}

it('makes fifty effects in two commits, with eleven statements each', async () => {
  const state = mkdtempSync(join(tmpdir(), 'reeve-costs-'));
  const ledger = openLedger({ state });
  onTestFinished(async () => {
    await ledger.close();
    rmSync(state, { recursive: true });
  });
  const jobs = Array.from({ length: 50 }, (_, index) => ledger.job(`job-${index}`));
  const round = (index) => Promise.all(jobs.map((job) => job.effect('noop', { index }, async () => index)));
  await round(0);

  const { statements, commits, savepoints } = await costOf(() => round(1));
  expect({ commits, savepoints }).toEqual({ commits: 2, savepoints: 2 });
  expect(Math.floor(statements / jobs.length)).toBeLessThanOrEqual(11);
});

it('settles a run and starts the next in three commits', async () => {
  const issues = ['a', 'b', 'c'].map((name) => issue(name, { assigneeAgent: 'worker' }));
  const bench = await benchTop(agent('worker', 'true') + issues.join(''), undefined, 'libsql');
  const run = await bench.run();

  const { statements, commits } = await costOf(() => run.ends());
  expect((await bench.runs()).map(({ status }) => status)).toEqual(['succeeded', 'running']);
  expect(commits).toBe(3);
  expect(statements).toBeLessThanOrEqual(120);
});

it('reads no more for a step of a long job than for one of a shorter', async () => {
  async function secondStepOf(length) {
    const steps = Array.from({ length }, (_, index) => ({
      name: `step-${index}`,
      phase: 'all',
      run: ['true'],
    }));
    const job = resource('RunSpec', 'job', { objective: 'Do it', budgets: { maxSteps: length }, steps });
    const work = issue('work', { assigneeAgent: 'worker', runSpec: 'job' });
    const bench = await benchTop(agent('worker', 'true') + job + work, undefined, 'libsql');
    let summary = '';
    const { statements, rows } = await costOf(async () => {
      await bench.end();
      summary = await (await bench.run()).summary();
    });
    expect(summary).toContain(`Steps:\n- (${length - 50} earlier ones left out)`);
    expect(summary.match(/^- step-/gm)).toHaveLength(50);
    return { statements, rows: rows.length };
  }
  expect(await secondStepOf(300)).toEqual(await secondStepOf(60));
});
