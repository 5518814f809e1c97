import { expect, it } from 'vitest';
import { MAX_ATTEMPTS } from '../../reconciler/rules/notifications.ts';
import { deliverNotifications } from '../../src/service/notifications/deliver.ts';
import { holdWork } from '../../src/service/upkeep/after-restore.ts';
import { collectGarbage } from '../../src/service/upkeep/gc.ts';
import { restore } from '../../src/service/write-back/restore.ts';
import { fleetStatus } from '../../src/views/status.ts';
import { openStore } from '../../state/open.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { benchTop, FAILS, HOUR, MINUTE } from '../support/bench-top.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';
import { receiver } from './receiver.ts';

const fleetWith = (targets) => resource('Fleet', 'acme', { notifications: targets });
const WORK = agent('builder', 'false', { autoRecover: false }) + issue('work', { assigneeAgent: 'builder' });
const BROKEN = issue('broken', { assigneeAgent: 'nobody' });

async function notifying(specs = WORK) {
  const inbox = await receiver();
  const declared = specs + fleetWith({ ops: { url: inbox.url } });
  const bench = await benchTop(declared);
  return {
    ...bench,
    inbox,
    declared,
    deliver: () => deliverNotifications(bench.backend, new AbortController().signal),
    heard: () => inbox.requests.map(({ body }) => body.event),
    stored: () => bench.store.read((db) => notifications.select(db, 'ORDER BY seq')),
  };
}

/** Stands in for the passing of time, for a reconciler that has the real clock. */
async function makeDue(database) {
  const store = await openStore(database);
  await store.write((tx) => tx.run("UPDATE notifications SET due_at = 0 WHERE status = 'pending'"));
  await store.close();
}

it('tells of each thing that needs a person once, and keeps their words as text', async () => {
  const asker = agent('asker', 'true', { completion: 'report', budget: { monthlyUsd: 10 } });
  const team = await notifying(WORK + asker + issue('invoice', { assigneeAgent: 'asker' }));
  await (await team.run('builder')).ends(FAILS);
  const run = await team.run('asker');
  const question = `<!channel> @here R&D <https://example.com|me@example.com> ghp_${'a'.repeat(30)}`;
  await run.does('request_approval', { message: question });
  await run.ends({ usage: { costUsd: 9 } });
  await team.operator('wake', { agent: 'asker' });
  await team.end({ usage: { costUsd: 2 } });
  await expect(team.commit(team.declared + BROKEN)).rejects.toThrow('invalid');
  await team.commit(team.declared);
  await team.pass({ sweep: true });
  await team.deliver();
  await team.deliver();

  expect(team.heard()).toEqual([
    ...['issue.blocked', 'approval.requested', 'budget.warning', 'budget.exhausted'],
    ...['revision.failed', 'revision.mended'],
  ]);
  const [blocked, approval, , , failed] = team.inbox.requests.map(({ body }) => body);
  expect(blocked).toMatchObject({ fleet: 'acme', issue: 'work', agent: 'builder' });
  expect(failed.message).toMatch(/specs.yaml:\d+: no agent named "nobody"/);
  const { subject } = approval;
  expect(approval).toMatchObject({
    text:
      'acme: asker asks for approval on invoice: &lt;!channel&gt; @\u200bhere R&amp;D ' +
      `&lt;https://example.com|me@example.com&gt; (hidden)\nNext: reeve approve ${subject}, or reeve reject ${subject}`,
    mrkdwn: false,
    message: expect.stringContaining('<!channel> @here R&D'),
    jobId: run.jobId,
    runId: run.id,
  });
  await team.operator('approve', { id: subject });
});

it('tells a target only of its own events since it was declared, and nothing once it is removed', async () => {
  const team = await notifying();
  await team.end(FAILS);
  const late = { url: `${team.inbox.url}/late`, events: ['revision.failed'] };
  await team.commit(WORK + fleetWith({ late }));
  await team.operator('issue_retry', { issue: 'work' });
  await team.end(FAILS);
  await expect(team.commit(BROKEN)).rejects.toThrow('invalid');
  await team.deliver();
  expect((await team.stored()).map(({ target, event, status }) => `${target} ${event} ${status}`)).toEqual([
    'ops issue.blocked cancelled',
    'late revision.failed delivered',
  ]);
  expect(team.inbox.requests.map(({ path }) => path)).toEqual(['/late']);
});

it('repeats nothing that a restored store had already said', async () => {
  const team = await notifying(WORK + issue('old') + issue('cut-off'));
  await team.store.write((tx) => holdWork(tx, 'restored from a backup'));
  await team.deliver();
  expect([await team.status('work'), team.heard()]).toEqual(['blocked', []]);

  for (const name of ['old', 'cut-off']) await team.operator('issue_retry', { issue: name });
  const issues = new Map([
    ['old', { status: 'blocked' }],
    ['cut-off', { status: 'in_progress', started: true }],
  ]);
  await team.store.write((tx) => restore(tx, { issues, routines: new Map() }, []));
  await team.deliver();
  expect(await team.status('old')).toBe('blocked');
  expect(team.inbox.requests.map(({ body }) => body.issue)).toEqual(['cut-off']);
});

it('backs off, gives up, and is collected only after that', async () => {
  const team = await notifying();
  team.inbox.answer = async () => 500;
  await team.end(FAILS);
  const collected = async () => (await collectGarbage(team.backend)).removed.notifications;
  team.setClock(team.now() + 100 * 24 * HOUR);
  expect(await collected()).toBe(0);

  const waits = [];
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    await team.deliver();
    const [{ dueAt }] = await team.stored();
    if (dueAt === null) break;
    waits.push((dueAt - team.now()) / 1000);
    team.setClock(dueAt - 1);
    await team.deliver();
    expect(team.heard()).toHaveLength(attempt);
    team.setClock(dueAt);
  }
  expect(waits).toEqual([10, 30, 120, 300, 900, 1800, 3600, 7200, 14_400, 14_400, 14_400]);
  expect(await team.stored()).toMatchObject([{ status: 'failed', attempts: 12, error: 'HTTP 500' }]);
  expect(await collected()).toBe(0);
  team.setClock(team.now() + 100 * 24 * HOUR);
  expect(await collected()).toBe(1);
});

it('lists a target that keeps failing as a need, and resends what it missed', async () => {
  const team = await notifying();
  const needs = async () =>
    (await team.store.read(fleetStatus)).needsPerson.filter(({ kind }) => kind === 'notifications');
  async function attempt(times) {
    for (let left = times; left > 0; left--) {
      team.setClock(team.now() + 4 * HOUR);
      await team.deliver();
    }
  }
  team.inbox.answer = async () => 404;
  await team.end(FAILS);
  await attempt(2);
  expect(await needs()).toEqual([]);
  await attempt(1);
  expect(await needs()).toMatchObject([
    { name: 'ops', why: '1 undelivered: HTTP 404', remedy: { type: 'resend', target: 'ops' } },
  ]);
  await attempt(MAX_ATTEMPTS);
  expect(await needs()).toMatchObject([{ why: '1 undelivered, 1 given up: HTTP 404' }]);

  team.inbox.answer = async () => 200;
  const resend = (target) => team.operator('notifications_resend', { target });
  await expect(resend('opps')).rejects.toThrow('The Fleet declares ops.');
  expect(await resend('ops')).toMatchObject({ resent: 1 });
  await team.deliver();
  expect([await needs(), await team.stored()]).toMatchObject([[], [{ status: 'delivered' }]]);
  expect(await resend('ops')).toMatchObject({ resent: 0 });

  // Old news is not sent after newer, which may have overtaken it.
  team.inbox.answer = async ({ body }) => (body.event === 'revision.failed' ? 404 : 200);
  await expect(team.commit(BROKEN)).rejects.toThrow('invalid');
  await attempt(MAX_ATTEMPTS);
  expect(await needs()).toHaveLength(1);
  await team.commit(team.declared);
  await attempt(1);
  expect([await needs(), await resend('ops')]).toMatchObject([[], { resent: 0 }]);
});

it('keeps a mended revision behind the failed one, and no other news', async () => {
  const team = await notifying();
  team.inbox.answer = async ({ body }) => (body.event === 'revision.failed' ? 503 : 200);
  await expect(team.commit(BROKEN)).rejects.toThrow('invalid');
  await team.commit(team.declared);
  await team.end(FAILS);
  await team.deliver();
  team.inbox.answer = async () => 204;
  team.setClock(team.now() + MINUTE);
  await team.deliver();
  expect(team.heard()).toEqual(['revision.failed', 'issue.blocked', 'revision.failed', 'revision.mended']);
});

it('leaves a claimed notification alone until its sender must be dead', async () => {
  const team = await notifying();
  let release = null;
  team.inbox.answer = () => new Promise((resolve) => (release = resolve));
  await team.end(FAILS);
  const stalled = team.deliver();
  await until(() => release);
  team.inbox.answer = async () => 200;
  await team.deliver();
  expect(team.heard()).toHaveLength(1);

  team.setClock(team.now() + MINUTE);
  await team.deliver();
  release(500);
  await stalled;
  const [stored] = await team.stored();
  expect(stored).toMatchObject({ status: 'delivered', attempts: 2, error: null });
  expect(team.inbox.requests.map(({ headers }) => headers['idempotency-key'])).toEqual([
    stored.id,
    stored.id,
  ]);
});

it('reports an unknown outcome under --once, through a crash and a refusal, and never shows the URL', async () => {
  const inbox = await receiver();
  const box = sandbox();
  const env = { HOOK: `${inbox.url}/services/a-secret-path` };
  box.commit({
    'specs/all.yaml':
      fleetWith({ ops: { url: { fromEnv: 'HOOK' } } }) +
      resource('Tool', 'send', { command: ['false'] }) +
      agent('mailer', 'reeve call send --args {}', { tools: ['send'] }) +
      issue('mail', { assigneeAgent: 'mailer' }),
  });
  const database = box.path('.reeve/reeve.db');
  expect((await box.reeve('plan', { env })).stdout).toContain(
    'sends news of its work to a different address',
  );
  await box.reeve('reconcile --once', { env: { ...env, REEVE_CRASH_AT: 'notification:claimed' } });
  expect(inbox.requests).toEqual([]);

  await makeDue(database);
  inbox.answer = async (_request, response) => {
    response.setHeader('retry-after', '600');
    return 429;
  };
  const refused = await box.reeve('reconcile --once', { env });
  expect(refused).toMatchObject({ code: 0, stderr: expect.stringContaining('HTTP 429') });
  const [waiting] = await box.json('get notifications');
  expect(Date.parse(waiting.dueAt) - Date.parse(waiting.createdAt)).toBeGreaterThanOrEqual(10 * MINUTE);

  await makeDue(database);
  inbox.answer = async () => 200;
  const sent = await box.reeve('reconcile --once', { env });
  const [call] = await box.json('get calls');
  const news = {
    path: '/services/a-secret-path',
    body: { event: 'call.unknown', subject: call.id, issue: 'mail' },
  };
  expect(inbox.requests).toMatchObject([news, news]);
  const listed = await box.reeve('get notifications');
  expect(listed.stdout).toMatch(/ops +call.unknown +delivered +3/);
  expect(refused.stderr + sent.stderr + listed.stdout + box.read(database)).not.toContain('a-secret-path');
});

it('carries an unsent notification to PostgreSQL, where several hosts send it once', async () => {
  const [inbox, db] = [await receiver(), await postgresUrl()];
  const box = sandbox();
  box.commit({ 'specs/all.yaml': WORK + fleetWith({ ops: { url: { fromEnv: 'HOOK' } } }) });
  expect((await box.reeve('reconcile --once')).stderr).toContain('HOOK, which is not set');
  expect((await box.reeve('doctor')).stdout).toMatch(/notification\/ops.*HOOK, which is not set/s);
  expect(await box.reeve(['move', '--to', db])).toMatchObject({ code: 0 });
  await makeDue(db);
  const env = { HOOK: inbox.url, REEVE_DB: db };
  await Promise.all(
    ['a', 'b'].map((host) => box.reeve(`reconcile --once --host ${host} --state ${host}`, { env })),
  );
  expect(inbox.requests).toMatchObject([{ body: { event: 'issue.blocked' } }]);
  expect(await box.json('get notifications', { env })).toMatchObject([{ status: 'delivered', attempts: 2 }]);
});
