import { rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { quoted } from '../../src/cli/render/layout.ts';
import { LISTS } from '../../src/views/lists.ts';
import { fleetStatus } from '../../src/views/status.ts';
import { IN_MEMORY } from '../../state/libsql-driver.ts';
import { openStore } from '../../state/open.ts';
import type { Snapshot } from '../../state/store.ts';
import { approvals } from '../../state/tables/approvals.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { agent, issue, resource, type Sandbox, sandbox, until } from '../support/index.ts';

async function look<T>(box: Sandbox, view: (db: Snapshot) => Promise<T>) {
  const store = await openStore(box.path('.reeve/reeve.db'));
  return store.read(view).finally(() => store.close());
}

it('looks at a folder that was never reconciled without making state, and refuses unknown words', async () => {
  const box = sandbox();
  expect(await box.json('get issue')).toEqual([]);
  expect(await box.reeve('status')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('nothing yet'),
  });
  expect(await box.reeve('get isues')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "issues"?'),
  });
  expect(await box.reeve('get agents nobody -o json')).toMatchObject({ code: 1, stdout: '' });
  expect(box.exists('.reeve')).toBe(false);
});

it('explains finished, failed, waiting and removed work', async () => {
  const box = sandbox();
  const agents =
    agent('good', 'echo out; echo err >&2') +
    agent('bad', "printf '\\033[2Jboom\\n' >&2; exit 3") +
    agent('absent', '', { adapter: { command: 'no-such-program' } }) +
    agent('resting', 'true', { paused: true }) +
    resource('Routine', 'yearly', { cron: '@yearly', issue: { title: 'Review' } });
  const issues =
    issue('fails', { assigneeAgent: 'bad' }) +
    issue('waits', { assigneeAgent: 'resting', blockedBy: ['fails'], title: 'a\u001b[2J\nb' }) +
    issue('unstartable', { assigneeAgent: 'absent' });
  box.commit({ 'specs/a.yaml': agents + issues + issue('works', { assigneeAgent: 'good' }) });
  await box.reeve('reconcile --once');
  box.commit({ 'specs/a.yaml': agents + issues });
  await box.reeve('reconcile --once');
  box.commit({ 'specs/b.yaml': issue('typo', { assigneeAgent: 'god' }) });
  await box.reeve('reconcile --once');

  const [run, ...others] = await box.json('get runs --issue works');
  expect(others).toEqual([]);
  expect(run).toMatchObject({ agent: 'good', status: 'succeeded', exitCode: 0, usage: { costUsd: null } });
  expect(new Date(run.endedAt).toISOString()).toBe(run.endedAt);
  await look(box, async (db) => {
    const statuses = (await LISTS.jobs(db, {})).items.map((job) => [job.issue, job.status]);
    expect(Object.fromEntries(statuses)).toEqual({
      works: 'succeeded',
      fails: 'failed',
      unstartable: 'failed',
    });
    expect((await LISTS.agents(db, { name: 'resting' })).items).toMatchObject([{ status: 'paused' }]);
    for (const list of Object.values(LISTS))
      expect(JSON.stringify(await list(db, {}))).not.toMatch(/"(tokenHash|handle|owner|config)"/);
  });

  const table = (await box.reeve('get issues')).stdout;
  expect(table).toMatch(/^works +done \(removed\)/m);
  expect(table).toContain('a\\x1b[2J b');

  const waits = (await box.reeve('describe issue waits')).stdout.split('\n');
  expect(waits[1]).toBe('Why:  it waits for fails (blocked)');
  const fails = await box.json('describe issue fails');
  expect(fails).toMatchObject({
    file: 'specs/a.yaml',
    outlook: { needsPerson: true },
    runs: [{ liveness: 'failed' }, { liveness: 'failed' }],
    comments: [{ author: 'reeve' }],
  });
  expect((await box.reeve(`describe run ${fails.runs[0].id}`)).stdout).toContain('| \\x1b[2Jboom');
  expect((await box.reeve(`describe job ${fails.jobId}`)).stdout).toContain(fails.runs[1].id);
  expect((await box.reeve('describe agent resting')).stdout).toContain('set paused: false in specs/a.yaml');
  expect((await box.reeve('describe routine yearly')).stdout).toMatch(/Next slot: \d{4}-01-01T00:00:00Z/);

  const status = await box.reeve('status --check');
  expect(status.code).toBe(1);
  expect(status.stdout).toMatch(/specs\/b\.yaml:\d+:\d+ error/);
  expect(status.stdout).toContain('Needs a person (3)');
  expect(status.stdout).toContain('reeve issue retry fails');

  expect(await box.reeve(`logs ${run.id.slice(0, 12)}`)).toEqual({
    code: 0,
    stdout: 'out\n',
    stderr: 'err\n',
  });
  expect((await box.reeve('logs unstartable')).stderr).toMatch(/never started: .*no-such-program/);
  rmSync(box.path(`.reeve/runs/${run.id}`), { recursive: true });
  expect(await box.reeve('logs works')).toMatchObject({
    stdout: 'out\n',
    stderr: expect.stringMatching(/is gone.*\nerr\n/),
  });
});

it('fails status --check where nothing has been reconciled', async () => {
  expect(await sandbox({ git: false }).reeve('status --check')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('check --repo and --state'),
  });
});

it('follows a run to its end although its reconciler has died', async () => {
  const box = sandbox();
  const script = 'echo first; touch began; until [ -e go ]; do sleep 0.05; done; echo last';
  box.commit({ 'specs/a.yaml': agent('slow', script) + issue('task', { assigneeAgent: 'slow' }) });
  const reconciler = box.start('reconcile');
  await until(() => box.exists('began'));
  expect(await box.json('status --check')).toMatchObject({
    reconcilerLive: true,
    liveRuns: [{ issue: 'task' }],
  });
  await reconciler.kill();
  expect(await box.json('status')).toMatchObject({ reconcilerLive: false });

  const logs = box.start('logs task -f');
  await until(() => logs.stdout() === 'first\n');
  box.write({ go: '' });
  expect(await logs.exited).toEqual({ code: 0, stdout: 'first\nlast\n', stderr: '' });
});

it('shows a budget that is nearly spent, and asks for a person once one is exhausted', async () => {
  const box = sandbox();
  const spender = (name: string, usd: number) =>
    agent(name, `reeve usage --cost-usd ${usd}`, { budget: { monthlyUsd: 10 } }) +
    issue(`for-${name}`, { assigneeAgent: name });
  box.commit({ 'specs/a.yaml': spender('near', 8) + spender('over', 10) });
  await box.reeve('reconcile --once');
  expect(await look(box, fleetStatus)).toMatchObject({
    counts: { agents: { idle: 1, over_budget: 1 } },
    budgets: [
      { agent: 'near', level: 'warning' },
      { agent: 'over', level: 'exhausted' },
    ],
    needsPerson: [{ kind: 'budget', name: 'over' }],
  });
});

it('pages backwards through a long list, missing and repeating nothing', async () => {
  const store = await openStore(IN_MEMORY);
  const messages = Array.from({ length: 400 }, (_, index) => `event ${index}`);
  await store.write(async (tx) => {
    for (const message of messages) await tx.emit({ type: 'agent.timer', message });
  });
  await store.read(async (db) => {
    const newest = await LISTS.events(db, {});
    const older = await LISTS.events(db, { before: newest.before ?? undefined });
    expect([newest.items.length, older.before]).toEqual([200, null]);
    expect([...older.items, ...newest.items].map(({ message }) => message)).toEqual(messages);
    expect((await LISTS.events(db, { limit: 'all' })).items).toHaveLength(400);
  });
  await store.close();
});

it('shows an approval that belongs to no issue, and its job as waiting', async () => {
  const store = await openStore(IN_MEMORY);
  await store.write(async (tx) => {
    const shared = { agent: 'mailer', createdAt: 0 };
    const counters = { runsUsed: 1, transientRetries: 0 };
    await jobs.insert(tx, { ...shared, ...counters, id: 'job-1', outcome: 'succeeded' });
    await approvals.insert(tx, {
      ...shared,
      id: 'ask',
      jobId: 'job-1',
      question: 'Send?',
      status: 'pending',
    });
  });
  expect((await store.read(fleetStatus)).needsPerson).toMatchObject([
    { kind: 'approval', next: 'reeve approve ask, or reeve reject ask' },
  ]);
  expect((await store.read((db) => LISTS.jobs(db, {}))).items).toMatchObject([{ status: 'waiting' }]);
  await store.close();
});

it("marks every line of an agent's words", () => {
  expect(quoted('done\r\nNext: \u001b[2Jrun this\n')).toBe('| done\n| Next: \\x1b[2Jrun this');
});
