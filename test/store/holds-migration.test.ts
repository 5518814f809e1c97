import { expect, it } from 'vitest';
import { blockIssue } from '../../reconciler/apply/issues.ts';
import { holds } from '../../state/migrations/011-holds.ts';
import { reporter, task } from '../execution/specs.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';

const HALTS = {
  backup: 'the store was restored from a backup of 2026-01-01T00:00:00.000Z',
  branch: 'it had been started, and its receipts were lost with the state folder',
  spent: 'its job has used all 20 of its runs (maxRuns)',
};

it.each(['libsql', 'postgres'])(
  'finds the reason of each hold in what earlier formats stored, on %s',
  async (engine) => {
    const agents =
      reporter('dev') + reporter('once', { autoRecover: false }) + reporter('idle', { paused: true });
    const waiting = [...Object.keys(HALTS), 'by-person'].map((name) => task(name, 'idle')).join('');
    const bench = await benchTop(
      agents + task('unsafe', 'once') + task('by-run') + waiting,
      undefined,
      engine,
    );
    await (await bench.run('unsafe')).ends(FAILS);
    const run = await bench.run();
    await run.does('issue_create', { name: 'child', title: 'Part', agent: 'idle' });
    await run.does('issue_review');
    await bench.operator('issue_review', { issue: 'by-person' });
    await bench.store.write(async (tx) => {
      for (const [issue, reason] of Object.entries(HALTS)) await blockIssue(tx, { issue, reason });
      await tx.run(
        'UPDATE issues SET status_by_run = 0, repeat_risk = NULL, creator_job_id = NULL, first_assignee = NULL',
      );
      for (const statement of holds().filter((each) => each.startsWith('UPDATE'))) await tx.run(statement);
    });

    expect(Object.fromEntries((await bench.issues()).map((issue) => [issue.name, issue]))).toMatchObject({
      unsafe: { repeatRisk: 'no_recovery' },
      backup: { repeatRisk: 'restored' },
      branch: { repeatRisk: 'restored' },
      spent: { repeatRisk: null },
      'by-run': { repeatRisk: null, statusByRun: true },
      'by-person': { statusByRun: false },
      child: { creatorJobId: run.jobId, firstAssignee: 'idle' },
    });
  },
);
