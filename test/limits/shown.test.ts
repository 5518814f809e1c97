import { mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startBuiltIn } from '../../reconciler/apply/built-ins.ts';
import { notify } from '../../reconciler/apply/notifications.ts';
import { publishEvidence } from '../../src/runner/evidence/index.ts';
import { recordOf } from '../../src/views/job-transcript.ts';
import { artifacts } from '../../state/tables/artifacts.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { bearer, open, served, TOKEN } from '../api/served.ts';
import { agent, issue, resource } from '../support/resources.ts';
import { stated } from './stated.ts';

const WORK = agent('dev', 'true') + issue('work', { assigneeAgent: 'dev' });
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

it("cuts a job's lists and payloads, and says so", async () => {
  const [[traced], [described], [preview], [page]] = [
    '`trace.json`, `transcript.md`',
    'A list in `describe job`',
    'A payload in a list or a trace',
    'A page of a list',
  ].map(stated);
  const api = await served(WORK);
  const run = await api.run();
  await api.store.write(async (tx) => {
    await startBuiltIn(tx, run, 'key', { id: 'a', tool: 'Bash', args: 'x'.repeat(preview + 1) });
    for (let n = 0; n <= traced; n++)
      await artifacts.insert(tx, { id: `a${n}`, jobId: run.jobId, path: `${n}`, createdAt: 0 });
  });
  await publishEvidence({ ...api.backend, warn: expect.unreachable, recordOf }, run);
  const trace = JSON.parse(
    readFileSync(join(api.backend.places.stateDir, 'jobs', run.jobId, 'trace.json'), 'utf8'),
  );
  const { body: job } = await api.get(`jobs/${run.jobId}`);

  expect([trace.artifacts.length, trace.cut, trace.artifacts[0].path]).toEqual([traced, ['artifacts'], '1']);
  expect([job.artifacts.length, job.cut]).toEqual([described, ['artifacts']]);
  expect(JSON.stringify(trace.calls)).toContain(`"${'x'.repeat(preview)}…"`);
  expect((await api.get(`artifacts?limit=${page}`)).body).toHaveLength(page);
  expect((await api.get(`artifacts?limit=${page + 1}`)).status).toBe(400);
});

it('gives the costs of only so many days', async () => {
  const [limit] = stated('`days` of costs');
  const api = await served(WORK);
  expect((await api.get(`costs?days=${limit}`)).body.days).toHaveLength(limit);
  expect((await api.get(`costs?days=${limit + 1}`)).status).toBe(400);
});

it('serves an artifact up to its limit', async () => {
  const [limit] = stated('An artifact to download');
  const api = await served(WORK);
  const { jobId } = await api.run();
  const workspace = join(api.backend.places.stateDir, 'jobs', jobId);
  mkdirSync(workspace, { recursive: true });
  writeFileSync(join(workspace, 'big'), '');
  await api.store.write((tx) => artifacts.insert(tx, { id: 'a', jobId, path: 'big', createdAt: 0 }));
  for (const [size, status] of [
    [limit, 200],
    [limit + 1, 403],
  ]) {
    truncateSync(join(workspace, 'big'), size);
    const response = await open(api.url, '/api/v1/artifacts/a/content', { headers: bearer(TOKEN) });
    expect(response.destroy().statusCode).toBe(status);
  }
});

it('shows an agent only so many issues, and a graph only those nearby', async () => {
  const [[listed], [, hops]] = [stated('Issues and comments that an agent looks up'), stated('The graph')];
  const chain = times(listed + 1, (n) =>
    issue(`i${n}`, n > 0 && n <= hops + 1 ? { blockedBy: [`i${n - 1}`] } : {}),
  );
  const api = await served(WORK + chain.join(''));
  expect((await (await api.run()).does('assignments')).claimable).toHaveLength(listed);
  expect((await api.get('graph?issue=i0')).body.nodes).toHaveLength(hops + 1);
});

it('cuts the message of a notification', async () => {
  const [limit] = stated("A notification's message");
  const { store } = await served(
    resource('Fleet', 'all', { notifications: { team: { url: { fromEnv: 'HOOK' } } } }),
  );
  await store.write((tx) => notify(tx, { event: 'call.unknown', message: 'x'.repeat(limit + 1) }));
  expect((await store.read((db) => notifications.first(db, ''))).message).toHaveLength(limit);
});
