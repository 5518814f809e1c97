import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LISTS } from '../../src/views/lists.ts';
import { openStore } from '../../state/open.ts';
import { agent } from '../support/resources.ts';
import { serving } from './daemon.ts';
import { type Bench, type Comparison, median, timeMs } from './harness.ts';
import { multiply } from './history.ts';

const ISSUES = 10_000;
const RUNS = 100_000;
const OPEN_ISSUES = Number(process.env.OPEN_ISSUES ?? 1000);
const ROUNDS = 9;

const OVERVIEW = ['status', 'costs', 'events?limit=50'];
const METRICS = '/metrics';
const PATHS = [
  ...OVERVIEW,
  METRICS,
  'costs?days=366',
  'graph',
  'graph?issue=say-hello-9500',
  ...Object.keys(LISTS),
  'issues?status=blocked',
  'issues?agent=quiet',
  'issues/say-hello-9500',
  'agents/greeter',
  'runs?status=timed_out',
  'runs?agent=greeter&before=50000',
  'runs?issue=say-hello-9500',
  'wakes?agent=quiet',
  'events?agent=quiet',
  'jobs?agent=quiet',
];

/** Prints the time of each route over HTTP. The target is on the overview, beside one page of runs. */
export default async function api(bench: Bench): Promise<Comparison> {
  const { dir, reeve } = bench;
  reeve('init');
  writeFileSync(join(dir, 'specs/quiet.yaml'), agent('quiet', 'true'));
  reeve('reconcile', '--once', '--worktree');
  await addHistory(join(dir, '.reeve/reeve.db'));
  const { get, request, perform, close } = await serving(bench, 'console');
  const scrape = async () => (await request(METRICS)).text();

  async function show(path: string, after = '', change?: (round: number) => [string, object]) {
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      if (change) await perform(...change(round));
      times.push(await timeMs({ label: path, run: () => (path === METRICS ? scrape() : get(path)) }));
    }
    console.log(`${median(times).toFixed(1).padStart(10)} ms  GET ${path}${after && `, after ${after}`}`);
  }

  return {
    subject: {
      label: `the overview's three requests: ${ISSUES} issues, ${OPEN_ISSUES} of them open, ${RUNS} runs`,
      run: () => Promise.all(OVERVIEW.map(get)),
    },
    baseline: { label: 'one page of 200 runs', run: () => get('runs') },
    maxRatio: 10,
    rounds: ROUNDS,
    async verify() {
      const { counts } = await get('status');
      assert.equal(counts.issues.done, ISSUES + 1 - OPEN_ISSUES);
      assert.ok(counts.needsPerson > 0 && (await get('costs')).days[0].costUsd > 0);
      assert.ok((await scrape()).includes(`{agent="greeter",status="succeeded"} ${RUNS + 1}\n`));
      for (const path of PATHS) await show(path);
      await show('status', 'a comment', () => [
        'issue_comment',
        { issue: 'say-hello-9500', message: 'hello' },
      ]);
      await show('status', 'a pause, so looking at every open issue', (round) => [
        round % 2 ? 'resume' : 'pause',
        { agent: 'quiet' },
      ]);
    },
    close,
  };
}

/** Ninety days of runs, each with a cost. The newest issues are open, in chains of blockers. */
async function addHistory(file: string): Promise<void> {
  const store = await openStore(file);
  const copies = { issues: ISSUES, jobs: ISSUES, runs: RUNS, wakes: RUNS, events: 3 * RUNS };
  await store.write(async (tx) => {
    for (const [table, count] of Object.entries(copies)) await multiply(tx, table, count);
    await tx.run(`UPDATE runs SET cost_usd = 0.01, issue = 'say-hello-' || (seq % ${ISSUES} + 1),
      created_at = created_at - (${RUNS} - seq) * ${Math.floor((90 * 86_400_000) / RUNS)}`);
    const isOpen = `seq > ${ISSUES + 1 - OPEN_ISSUES}`;
    await tx.run(`UPDATE issues SET last_run_id = last_run_id || '-' || (seq - 1), job_id = job_id || '-' || (seq - 1),
      status = CASE seq % 4 WHEN 0 THEN 'in_review' WHEN 1 THEN 'backlog' ELSE 'todo' END WHERE ${isOpen}`);
    await tx.run(`INSERT INTO blockers SELECT name, 'say-hello-' || (seq - 2), 1 FROM issues
      WHERE ${isOpen} AND seq % 4 > 0`);
  });
  await store.close();
}
