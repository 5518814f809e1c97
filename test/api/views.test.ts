import { mkdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, it } from 'vitest';
import { LISTS } from '../../src/views/lists.ts';
import { fleetStatus } from '../../src/views/status.ts';
import { artifacts } from '../../state/tables/artifacts.ts';
import { FAILS, HOUR } from '../support/bench-top.ts';
import { agent, issue } from '../support/resources.ts';
import { served } from './served.ts';

const SPECS =
  agent('builder', 'true', { budget: { monthlyUsd: 10 } }) +
  agent('idler', 'true') +
  issue('epic') +
  issue('first', { assigneeAgent: 'builder', parent: 'epic' }) +
  issue('second', { blockedBy: ['first'] }) +
  issue('apart', { status: 'backlog' });
const names = (items) => items.map(({ name }) => name);

it('pages and filters lists, and says what is wrong with a query', async () => {
  const api = await served(SPECS);
  await api.end(FAILS);
  const all = names((await api.get('issues')).body);
  const newest = await api.get('issues?limit=3');
  const older = await api.get(/<\/api\/v1\/(.*)>; rel="next"/.exec(newest.headers.link)[1]);
  expect(names([...older.body, ...newest.body])).toEqual(all);
  expect(newest.headers.link).toContain(`before=${newest.headers['x-next-before']}`);
  expect(older.headers['x-next-before']).toBeUndefined();

  expect(names((await api.get('issues?status=backlog,in_progress&agent=')).body).sort()).toEqual([
    'apart',
    'first',
  ]);
  expect((await api.get('issues?status=backlog&status=in_progress')).body).toHaveLength(2);
  expect(names((await api.get('agents?status=idle')).body)).toEqual(['idler']);
  expect((await api.get('runs?agent=builder&issue=first&status=failed')).body).toHaveLength(1);
  expect((await api.get('runs?agent=idler')).body).toEqual([]);
  expect((await api.get('issues/second')).body.outlook.why).toContain('waits for first');

  for (const [path, status, words] of [
    ['runs?limit=many', 400, 'whole number from 1 to 1000'],
    ['runs?isue=first', 400, 'The parameters are: issue'],
    ["runs?status=failed')--", 400, 'They are: queued'],
    ['events?status=done', 400, 'has no status'],
    ['runs?agent=bulder', 404, 'builder'],
    ['issues/missing', 404, 'no issue'],
    ['events/abc', 404, 'no event'],
  ]) {
    const answer = await api.get(path);
    expect([answer.status, answer.body.error.message]).toEqual([status, expect.stringContaining(words)]);
  }
});

it('gives cost by day and agent, and the graph', async () => {
  const api = await served(SPECS);
  const graph = (await api.get('graph?issue=second')).body;
  expect(names(graph.nodes).sort()).toEqual(['epic', 'first', 'second']);
  expect(graph.edges).toEqual([
    { kind: 'blocker', from: 'first', to: 'second' },
    { kind: 'parent', from: 'epic', to: 'first' },
  ]);

  await api.end({ usage: { costUsd: 1.5 } });
  await api.after(48 * HOUR);
  await api.operator('wake', { agent: 'idler' });
  await api.end({ usage: { costUsd: 0.25 } });
  const costs = (await api.get('costs?days=3')).body;
  expect(costs.days).toEqual([
    { day: '2026-01-10', costUsd: 1.5, agents: [{ agent: 'builder', costUsd: 1.5 }] },
    { day: '2026-01-11', costUsd: 0, agents: [] },
    { day: '2026-01-12', costUsd: 0.25, agents: [{ agent: 'idler', costUsd: 0.25 }] },
  ]);
  expect(costs.fleet.spentUsd).toBe(1.75);
  expect(costs.agents).toContainEqual({ agent: 'builder', spentUsd: 1.5, limitUsd: 10, level: 'ok' });
  // A finished blocker stays in the picture of the issue that it blocked.
  expect(names((await api.get('graph')).body.nodes).sort()).toEqual(['apart', 'epic', 'first', 'second']);
});

it('bounds the overview and the graph, and says so', async () => {
  const api = await served(
    Array.from({ length: 305 }, (_, n) => issue(`i${n}`, { status: 'in_review' })).join(''),
  );
  const { counts, needsPerson } = (await api.get('status')).body;
  expect([counts.needsPerson, needsPerson.length]).toEqual([305, 200]);
  const { nodes, truncated } = (await api.get('graph')).body;
  expect([nodes.length, truncated]).toEqual([300, true]);
});

it('keeps what needs a person the same as a fresh look, through every kind of change', async () => {
  const api = await served(
    SPECS + agent('asker', 'true', { completion: 'report', budget: { monthlyUsd: 1 } }),
  );
  const asker = () => api.run('asker');
  const changes = [
    async () => (await api.run()).does('issue_review', { message: 'please look' }),
    () => api.end(),
    () => api.operator('issue_cancel', { issue: 'first' }),
    () => api.operator('issue_cancel', { issue: 'second' }),
    () => api.operator('issue_assign', { issue: 'epic', agent: 'asker' }),
    async () => (await asker()).does('request_approval', { message: 'may I?' }),
    async () => (await asker()).ends({ usage: { costUsd: 2 } }),
    async () => api.operator('approve', { id: (await api.get('approvals')).body[0].id }),
    () => api.operator('pause', { agent: 'asker' }),
    () => api.operator('resume', { agent: 'asker' }),
    () => api.setClock('2026-02-01'),
  ];
  const seen = new Set();
  for (const change of changes) {
    await change();
    const { needsPerson } = (await api.get('status')).body;
    expect(needsPerson).toEqual((await api.store.read(fleetStatus)).needsPerson);
    seen.add(JSON.stringify(needsPerson));
  }
  expect(seen.size).toBeGreaterThan(5);
});

it('answers as its OpenAPI document says', async () => {
  const api = await served(SPECS);
  await (await api.run()).does('issue_comment', { message: 'hello' });
  const document = (await api.get('openapi.json')).body;
  const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(document, 'api');
  const validatorOf = ({ content }) => ajv.getSchema(`api${content['application/json'].schema.$ref}`);

  for (const path of ['status', 'costs', 'graph', ...Object.keys(LISTS)]) {
    const validate = validatorOf(document.paths[`/api/v1/${path}`].get.responses[200]);
    validate((await api.get(path)).body);
    expect([path, validate.errors]).toEqual([path, null]);
  }
  const inputOf = (name) => validatorOf(document.paths[`/api/v1/operations/${name}`].post.requestBody);
  expect([inputOf('wake')({ agent: 'builder' }), inputOf('wake')({})]).toEqual([true, false]);
  expect(inputOf('checkpoint')({ state: { nested: [1] } })).toBe(true);
});

it('serves an artifact only as a download, and only from inside its workspace', async () => {
  const api = await served(SPECS);
  const { jobId } = await api.run();
  const { stateDir } = api.backend.places;
  const workspace = join(stateDir, 'jobs', jobId);
  mkdirSync(workspace, { recursive: true });
  writeFileSync(join(workspace, 'résumé "1".html'), '<script>1</script>');
  writeFileSync(join(workspace, 'huge'), '');
  truncateSync(join(workspace, 'huge'), 2 ** 26);
  writeFileSync(join(stateDir, 'outside'), 'private');
  symlinkSync(join(stateDir, 'outside'), join(workspace, 'link'));
  const paths = ['résumé "1".html', 'huge', 'link', '../../outside', join(stateDir, 'outside'), 'gone'];
  for (const [index, path] of paths.entries())
    await api.store.write((tx) => artifacts.insert(tx, { id: `a${index}`, jobId, path, createdAt: 0 }));

  const answers = await Promise.all(paths.map((_, index) => api.get(`artifacts/a${index}/content`)));
  expect(answers.map(({ status }) => status)).toEqual([200, 403, 403, 403, 403, 404]);
  expect(answers[0]).toMatchObject({
    body: '<script>1</script>',
    headers: {
      'content-type': 'application/octet-stream',
      'content-disposition': "attachment; filename*=UTF-8''r%C3%A9sum%C3%A9%20%221%22.html",
      'x-content-type-options': 'nosniff',
    },
  });
});
