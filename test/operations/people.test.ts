import { expect, it } from 'vitest';
import { sessions } from '../../state/tables/sessions.ts';
import { task } from '../execution/specs.ts';
import { FAILS } from '../support/bench-top.ts';
import { office } from './office.ts';

it('pauses and resumes, and logs only a change', async () => {
  const { person, news } = await office();
  await person('pause', { agent: 'dev' });
  expect(await person('pause', { all: true })).toEqual({
    message: 'every agent is paused. A live run goes on, unless you cancel it',
    agents: ['dev', 'spare'],
  });
  expect(await person('resume', { agent: 'dev' })).toEqual({
    message: 'agent dev is resumed',
    agents: ['dev'],
  });
  expect(await news()).toEqual([
    'agent.paused [dev] agent dev paused by operator',
    'agent.paused [spare] agent spare paused by operator',
    'agent.resumed [dev] agent dev resumed by operator',
  ]);
});

it('says of a wake whether it is queued, merged or held up', async () => {
  const { person, news, wakes } = await office();
  expect(await person('wake', { agent: 'dev' })).toEqual({
    message: 'wake-ID queued',
    id: 'wake-ID',
    status: 'queued',
  });
  await person('pause', { agent: 'dev' });
  expect((await person('wake', { agent: 'dev', message: 'look again' })).message).toBe(
    'merged into wake-ID, which is already queued. It waits, because agent dev is paused (reeve resume dev)',
  );
  await expect(person('wake', { agent: 'dev', issue: 'over' })).rejects.toMatchObject({
    kind: 'refused',
    message: 'the wake was skipped: issue over is done.',
  });
  expect((await wakes())[1]).toMatchObject({
    source: 'on_demand',
    reason: 'manual',
    merged: 1,
    detail: 'operator asked; look again',
  });
  expect((await news()).filter((line) => line.startsWith('wake'))).toEqual([
    'wake.queued [dev] wake of dev (manual) queued: operator asked',
    'wake.merged [dev] wake of dev (manual) merged into wake-ID',
    'wake.skipped [dev over] wake of dev for over (manual) skipped: issue over is done',
  ]);
});

it('cancels everything, and starts nothing until it is resumed', async () => {
  const { person, live, runs, news } = await office();
  const { message, runs: stopped } = await person('cancel', { all: true });
  expect([stopped, await live()]).toEqual([['run-ID'], []]);
  expect(message.split('\n')).toEqual([
    'run-ID is being stopped.',
    expect.stringMatching(/^No recovery will follow for issue work \(agent dev is paused\)/),
    'Every agent is paused. Carry on with: reeve resume --all',
  ]);
  expect(await runs()).toMatchObject([
    { status: 'cancelled', error: 'cancelled by operator', tokenHash: null },
  ]);
  expect((await news()).filter((line) => line.startsWith('run'))).toEqual([
    'run.stopping [dev work run job] run-ID (dev on work) is to stop: cancelled by operator',
    'run.stopping [dev work run job] run-ID (dev on work) was sent SIGTERM: cancelled by operator',
    'run.cancelled [dev work run job] run-ID (dev on work) cancelled: cancelled by operator',
  ]);
});

it('starts a job once for an id, even for an agent that takes no assignments', async () => {
  const { person, issue, run } = await office();
  const job = { runSpec: 'plain', agent: 'spare', id: 'once' };
  expect(await person('start_job', job)).toEqual({
    message: 'issue once created',
    issue: 'once',
    created: true,
  });
  expect(await person('start_job', job)).toEqual({
    message: 'issue once is todo',
    issue: 'once',
    created: false,
  });
  expect(await issue('once')).toMatchObject({
    title: 'Do it',
    description: '',
    origin: 'person',
    priority: 'medium',
  });
  expect(await run('once')).toMatchObject({
    source: 'on_demand',
    reason: 'manual',
    detail: 'asked for by operator',
  });
  expect((await person('start_job', { runSpec: 'plain', agent: 'spare' })).issue).toMatch(/^plain-\w{6}$/);
});

it('fires a Routine once for a delivery, and not beside its own work', async () => {
  const { person, news } = await office();
  const fire = (delivery) => person('routine_fire', { routine: 'yearly', delivery });
  const issue = 'yearly-ID';
  expect(await fire('d1')).toMatchObject({ outcome: 'fired', issue, isRepeat: false });
  expect(await fire('d1')).toEqual({
    message: 'routine yearly has had this delivery already, and it was fired',
    outcome: 'fired',
    issue,
    isRepeat: true,
  });
  expect(await fire()).toMatchObject({ outcome: 'coalesced', issue, isRepeat: false });
  expect((await news()).filter((line) => line.startsWith('routine'))).toEqual([
    'routine.fired [yearly-ID] routine yearly fired (operator, delivery d1): made yearly-ID',
    'routine.skipped [yearly-ID] routine yearly coalesced (operator): yearly-ID is still under way',
  ]);
});

it('takes a person through an issue of their own', async () => {
  const { person, news, issue, comments } = await office();
  const mine = { issue: 'mine' };
  expect(await person('issue_create', { title: 'Mine', name: 'mine' })).toEqual({
    ...mine,
    message: 'issue mine created',
  });
  expect(await person('issue_checkout', { ...mine, message: 'On it' })).toEqual({
    ...mine,
    message: 'issue mine is checked out',
    status: 'in_progress',
  });
  expect(await issue('mine')).toMatchObject({ assigneeUser: 'operator', origin: 'person', description: '' });
  await person('issue_block', { ...mine, message: 'a refund', external: true });
  expect((await issue('mine')).wait).toEqual({ on: 'external', who: 'an outside system', what: 'a refund' });
  expect((await person('issue_assign', { ...mine, user: 'kim' })).message).toMatch(
    /^issue mine is todo: it belongs to kim.*; reeve issue done mine/,
  );
  expect(await person('issue_done', mine)).toEqual({
    ...mine,
    message: 'issue mine is done',
    status: 'done',
  });
  await person('issue_assign', { ...mine, user: 'pat' });
  expect(await comments()).toEqual(['operator: On it', 'operator: a refund']);
  expect(await news()).toEqual([
    'issue.created [mine] issue mine created: by operator',
    'issue.checkout [mine] issue mine is in_progress: checked out by operator',
    'issue.comment [mine] operator commented on mine',
    'issue.blocked [mine] issue mine is blocked: waits for an outside system: a refund',
    'issue.comment [mine] operator commented on mine',
    'issue.assigned [mine] issue mine is assigned to kim: reassigned by operator',
    'issue.status [mine] issue mine is todo: reassigned by operator',
    'issue.status [mine] issue mine is done: operator said so',
    'issue.assigned [mine] issue mine is assigned to pat: reassigned by operator',
  ]);
});

it('names an issue for the first words of its title', async () => {
  const { operator } = await office();
  const named = async (title) => (await operator('issue_create', { title })).issue.replace(/-\w{6}$/, '');
  expect(await named('Résumé: fix the 2 bad links today')).toBe('resume-fix-the-2-bad');
  expect(await named(`${'a'.repeat(39)} more`)).toBe('a'.repeat(39));
  expect(await named('日本語')).toBe('issue');
});

it('adds and removes a blocker, and waits for none that is done', async () => {
  const { person, news } = await office();
  const by = (blocker) => ({ issue: 'free', blocker });
  expect((await person('issue_add_blocker', by('over'))).message).toBe(
    'issue free need not wait: over is done',
  );
  expect(await person('issue_add_blocker', { ...by('pats'), message: 'Pat first' })).toEqual({
    message: 'issue free waits for pats',
    issue: 'free',
  });
  expect(await person('issue_remove_blocker', by('pats'))).toEqual({
    message: 'issue free no longer waits for pats',
    issue: 'free',
  });
  expect(await news()).toEqual([
    'issue.waiting [free] issue free waits for pats',
    'issue.blocked [free] issue free is blocked: waits for pats',
    'issue.comment [free] operator commented on free',
    'issue.waiting [free] issue free no longer waits for pats',
    'issue.waiting [free] issue free: its blockers are done',
    'issue.status [free] issue free is todo: its blockers are done',
  ]);
});

it("retries together only those of an agent's issues that Reeve gave up on", async () => {
  const bench = await office(
    task('held', 'dev', { status: 'blocked' }) +
      task('next', 'dev', { status: 'blocked', blockedBy: ['free'] }),
  );
  await bench.end(FAILS);
  await bench.end(FAILS);
  expect(
    (await bench.person('issue_retry', { agent: 'dev', message: 'Try now' })).message.split('\n'),
  ).toEqual([
    'retried 1 of the 3 blocked issues of agent dev',
    'left out held: a person or git blocked it. To lift that: reeve issue retry held',
    'left out next: it goes on when its blockers are done',
  ]);
  expect((await bench.comments()).at(-1)).toBe('operator: Try now');
  expect(await bench.news()).toContain('issue.retried [work] issue work retried by operator');
  expect((await bench.run()).jobId).toBe(bench.first.jobId);
});

it.each([
  [{ agent: 'dev' }, '1 session of agent dev reset', 0],
  [{ agent: 'dev', taskKey: 'work' }, '1 session of agent dev reset', 0],
  [{ agent: 'dev', taskKey: 'other' }, '0 sessions of agent dev reset', 1],
  [{ agent: 'spare' }, '0 sessions of agent spare reset', 1],
])('resets the sessions of %j, and no live run brings one back', async (input, message, left) => {
  const bench = await office();
  const result = { ...FAILS, conversation: { sessionId: 's', model: null, cwd: '/' } };
  await bench.end(result);
  expect((await bench.person('session_reset', input)).message).toBe(message);
  expect(await bench.news()).toContain(`session.reset [${input.agent}] ${message} by operator`);
  await bench.end(result);
  expect(await bench.store.read((db) => sessions.count(db, ''))).toBe(left);
});

it('logs the slot of a Routine', async () => {
  const { at, news } = await office();
  await at('2027-01-01T00:00:00Z');
  expect(await news()).toContain(
    'routine.fired [yearly-20270101-000000] routine yearly slot 2027-01-01T00:00:00.000Z fired: made yearly-20270101-000000',
  );
});
