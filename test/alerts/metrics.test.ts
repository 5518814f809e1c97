import { linkSync, readdirSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Bell } from '../../src/service/bell.ts';
import { LoopHealth } from '../../src/service/health.ts';
import { reconcileForever } from '../../src/service/loop.ts';
import { LISTS } from '../../src/views/lists.ts';
import { ask, bearer, served, TOKEN } from '../api/served.ts';
import { FAILS, failsAs, MINUTE } from '../support/bench-top.ts';
import { agent, issue, sandbox, until } from '../support/index.ts';

const SPECS =
  agent('good', 'true', { budget: { monthlyUsd: 10 } }) +
  agent('bad', 'false', { autoRecover: false }) +
  issue('easy', { assigneeAgent: 'good' }) +
  issue('hard', { assigneeAgent: 'bad' });

const samples = (text) =>
  Object.fromEntries(
    [...text.matchAll(/^(\w\S*) (\S+)$/gm)].map(([, series, value]) => [series, Number(value)]),
  );

it('serves metrics that follow the store', async () => {
  const api = await served(SPECS);
  const scrape = () => api.ask('/metrics', { headers: bearer(TOKEN) });
  expect(samples((await scrape()).body)).toMatchObject({
    reeve_live_runs: 2,
    reeve_needs_person: 0,
    'reeve_runs_total{agent="good",status="succeeded"}': 0,
  });
  await (await api.run('good')).ends({ usage: { costUsd: 1.5 } });
  await api.end(FAILS);
  await expect(api.commit('kind: Nonsense')).rejects.toThrow('invalid');

  const { body, headers } = await scrape();
  expect(headers['content-type']).toContain('text/plain; version=0.0.4');
  expect(body).toContain('# TYPE reeve_runs_total counter');
  expect(body).not.toContain('reeve_agent_budget_usd{agent="bad"}');
  expect(samples(body)).toMatchObject({
    reeve_live_runs: 0,
    reeve_needs_person: 2,
    'reeve_revision_problem{kind="invalid"}': 1,
    'reeve_issues{status="blocked"}': 1,
    'reeve_runs_total{agent="good",status="succeeded"}': 1,
    'reeve_runs_total{agent="bad",status="succeeded"}': 0,
    'reeve_runs_total{agent="bad",status="failed"}': 1,
    'reeve_agent_spent_usd{agent="good"}': 1.5,
    'reeve_agent_budget_usd{agent="good"}': 10,
  });
});

it("gives a hold's cause and its end, as metrics and in the list of agents", async () => {
  const api = await served(SPECS);
  const retryAt = api.now() + 90 * MINUTE;
  await (await api.run('good')).ends(failsAs('transient', { code: 'rate_limited', retryAt }));
  const get = async (path) => (await api.ask(path, { headers: bearer(TOKEN) })).body;
  expect(samples(await get('/metrics'))).toMatchObject({
    'reeve_agents{status="held"}': 1,
    'reeve_agent_held{agent="good",cause="limit"}': 1,
    'reeve_agent_held{agent="bad",cause="limit"}': 0,
    'reeve_agent_hold_end_timestamp_seconds{agent="good"}': retryAt / 1000,
  });
  const { items } = await api.store.read((db) => LISTS.agents(db, { name: 'good' }));
  expect(items).toMatchObject([{ hold: { cause: 'limit', until: new Date(retryAt).toISOString() } }]);
});

it('is ready only while passes work, and alive until they stop ending', async () => {
  const health = new LoopHealth();
  const api = await served(SPECS, { health });
  const probes = async () => `${(await api.ask('/healthz')).status} ${(await api.ask('/readyz')).status}`;
  expect(await probes()).toBe('200 503');

  const [reconciler, bell, stop] = [api.newReconciler(), new Bell(), new AbortController()];
  const looping = reconcileForever(
    { reconciler, bell, health, signal: stop.signal, onPass() {} },
    { sourceMoved: () => false, onTrouble() {} },
  );
  await until(async () => (await probes()) === '200 200');
  reconciler.pass = () => Promise.reject(new Error('the disk is full'));
  bell.ring();
  await until(async () => (await probes()) === '200 503');
  stop.abort();
  bell.ring();
  await looping;

  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 11 * MINUTE);
  onTestFinished(() => clock.mockRestore());
  expect(await probes()).toBe('503 503');
});

it('leaves cron a metrics file, replaced whole, and logs nothing but JSON', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': SPECS, 'metrics/reeve.prom': 'old' });
  linkSync(box.path('metrics/reeve.prom'), box.path('earlier.prom'));
  const env = { REEVE_METRICS_FILE: 'metrics/reeve.prom', REEVE_LOG_FORMAT: 'json' };
  const logOf = async (args) =>
    (await box.reeve(args, { env })).stderr
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
  const startedAt = Date.now() / 1000;

  const failed = (await logOf('reconcile --once')).find(({ event }) => event === 'run.failed');
  expect(failed).toMatchObject({
    level: 'error',
    agent: 'bad',
    issue: 'hard',
    runId: expect.stringMatching(/^run-/),
  });
  const written = samples(box.read('metrics/reeve.prom'));
  expect(written).toMatchObject({ 'reeve_issues{status="done"}': 1, reeve_needs_person: 1 });
  expect(written.reeve_last_pass_timestamp_seconds).toBeGreaterThan(startedAt);
  expect(box.read('earlier.prom')).toBe('old');
  expect(readdirSync(box.path('metrics'))).toEqual(['reeve.prom']);

  box.commit({ 'specs/more.yaml': issue('odd', { assigneeAgent: 'nobody' }) });
  expect(await logOf('reconcile --once --metrics-file nowhere/reeve.prom')).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ level: 'error', file: 'specs/more.yaml', line: 8 }),
      expect.objectContaining({ level: 'warn', message: expect.stringMatching(/^cannot write the metrics/) }),
    ]),
  );
  expect(await logOf('reconcile --repo missing')).toMatchObject([
    { level: 'error', message: expect.stringMatching(/^there is no folder/) },
  ]);
});

it('gives a daemon its own metrics too', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': issue('idle') });
  const daemon = box.start(`reconcile --listen 0 --token ${TOKEN}`);
  const [url] = await until(() => /http:\/\/[\d.:]+/.exec(daemon.stderr()));
  await until(async () => (await ask(url, '/readyz')).status === 200);
  const scraped = samples((await ask(url, '/metrics', { headers: bearer(TOKEN) })).body);
  expect(scraped.process_resident_memory_bytes).toBeGreaterThan(0);
  expect(scraped.reeve_last_pass_timestamp_seconds).toBeGreaterThan(0);
});
