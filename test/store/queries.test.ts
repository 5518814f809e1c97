import { expect, it } from 'vitest';
import { collectGarbage } from '../../src/service/upkeep/gc.ts';
import { takeReport } from '../../src/service/write-back/report.ts';
import { costs } from '../../src/views/costs.ts';
import { DESCRIPTIONS } from '../../src/views/describe/index.ts';
import { issueGraph } from '../../src/views/graph.ts';
import { jobHistory } from '../../src/views/job-history.ts';
import { LISTS } from '../../src/views/lists.ts';
import { fleetStatus } from '../../src/views/status.ts';
import { STATUSES } from '../../src/views/status-filter.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { reporter, task } from '../execution/specs.ts';
import { benchTop, HOUR } from '../support/bench-top.ts';
import { resource } from '../support/resources.ts';

const SPECS = [
  reporter('dev'),
  task('work'),
  task('later', 'dev', { blockedBy: ['work'] }),
  resource('Routine', 'chore', { cron: '@hourly', issue: { title: 'Chore' } }),
  resource('Fleet', 'acme', { notifications: { ops: { url: { fromEnv: 'HOOK' } } } }),
  resource('Tool', 'send', { command: ['true'] }),
  resource('RunSpec', 'plan', { objective: 'Plan' }),
].join('');

/** Does a little of everything, and reads it back through every view. */
async function viewsOn(engine) {
  const bench = await benchTop(SPECS, undefined, engine);
  const run = await bench.run();
  await run.does('issue_checkout', { issue: 'work' });
  await run.does('issue_comment', { message: 'Begun' });
  await run.does('checkpoint', { state: { page: 1 } });
  await run.does('usage', { costUsd: 0.25, inputTokens: 3_000_000_000 });
  await run.does('built_in_start', { id: 'one', tool: 'Write', args: '{}' });
  await run.does('built_in_end', { id: 'one', output: '', isError: false });
  for (const lookup of ['assignments', 'issue_show', 'read_checkpoint']) await run.does(lookup);
  await run.does('request_approval', { message: 'Go on?' });
  await run.ends({
    endedAt: bench.now() + 0.25,
    conversation: { sessionId: 'talk', model: null, cwd: '/', state: null },
  });
  await bench.after(HOUR);
  await bench.operator('routine_fire', { routine: 'chore' });

  const views = await bench.store.read(async (db) => {
    const seen = {};
    for (const [kind, list] of Object.entries(LISTS)) {
      if (kind === 'hosts') continue;
      const filters = [{}, { issue: 'work' }, { agent: 'dev' }, { before: 2, limit: 1 }, { limit: 'all' }];
      const statuses = (STATUSES[kind]?.names ?? []).map((status) => ({ status }));
      for (const query of [...filters, ...statuses]) {
        if (kind === 'events' && 'before' in query) continue;
        seen[`${kind} ${JSON.stringify(query)}`] = await list(db, query).then(
          ({ items }) => items.filter(({ type }) => type !== 'host.joined').length,
          (error) => (error.kind === 'usage' ? error.message : Promise.reject(error)),
        );
      }
    }
    const [call] = (await LISTS.calls(db, {})).items;
    const names = {
      issue: 'work',
      agent: 'dev',
      run: run.id,
      job: run.jobId,
      call: call.id,
      routine: 'chore',
    };
    for (const [kind, name] of Object.entries(names)) seen[kind] = await DESCRIPTIONS[kind](db, name);
    const history = await jobHistory(db, await jobs.get(db, run.jobId), 10);
    const [{ counts, needsPerson }, graph] = [await fleetStatus(db), await issueGraph(db, 'work')];
    return {
      ...seen,
      counts,
      needsPerson,
      graph,
      history,
      costs: await costs(db, 7),
      report: await takeReport(db),
    };
  });
  await bench.operator('session_reset', { agent: 'dev' });
  await bench.after(400 * 24 * HOUR);
  const collected = await collectGarbage(bench.backend);
  // Ids are random, and the event of the host's lease moves the number of every other.
  const text = JSON.stringify({ ...views, wakesRemoved: collected.removed.wakes }, (key, value) =>
    ['seq', 'id', 'idempotencyKey', 'host'].includes(key) ? undefined : value,
  );
  return JSON.parse(text.replace(/\b([a-z]+)-[0-9a-z]{12}\b/g, '$1'));
}

it('gives the same lists, descriptions and reports on both engines', async () => {
  const embedded = await viewsOn('libsql');
  expect(embedded).toMatchObject({
    'calls {}': 1,
    'approvals {"issue":"work"}': 1,
    run: { usage: { costUsd: 0.25, inputTokens: 3_000_000_000 } },
  });
  expect(await viewsOn('postgres')).toEqual(embedded);
});
