import { expect, it } from 'vitest';
import { retryAfter } from '../../reconciler/rules/retries.ts';
import { resumeAsProbe, resumeWithAgent, spareWork } from '../../reconciler/rules/spared-work.ts';
import { agent, call, gist, job, NOW, run, view, world } from './facts.ts';
import { advanced, ended, HOUR, held, LOGIN, limit, noIssue, OUTAGE, probing, SETUP } from './faults.ts';

it.each([
  ['is the first', {}, 'give_back_run, block_issue'],
  [
    'never started',
    { of: { startedAt: null }, agent: agent({ autoRecover: false }) },
    'give_back_run, block_issue',
  ],
  ['had advanced', advanced, 'block_issue'],
  ['is behind another', { agent: held({ issue: 'other' }) }, 'give_back_run, wake_agent issue_assigned'],
  ['has no issue', noIssue, 'give_back_run, wake_agent issue_assigned'],
  ['had advanced with no issue', { locked: [], of: { issue: null, evidence: 'progress' } }, ''],
  ['is unsafe to repeat', { agent: agent({ autoRecover: false }) }, ''],
  ['has a call open', { openCalls: [call()] }, ''],
])('spares work that meets a refused login and %s', (_, facts, expected) => {
  const subject = ended(facts);
  expect(gist(spareWork(subject, subject.locked[0], LOGIN, world()))).toBe(expected);
});

const USED_UP = { ...limit(), isUsageLimit: true };

it.each([
  ['a usage limit', USED_UP, {}, 'give_back_run, wake_agent issue_assigned'],
  ['one with an end', { ...USED_UP, retryAt: NOW + HOUR }, {}, 'wake_agent transient_retry, give_back_run'],
  ['one yet again', USED_UP, { job: job({ holdsCaused: 5 }) }, 'wake_agent transient_retry, give_back_run'],
  ['one after progress', USED_UP, advanced, 'wake_agent transient_retry'],
  ['a rate limit', limit(), {}, 'wake_agent transient_retry, give_back_run'],
  ['an outage', OUTAGE, {}, 'wake_agent transient_retry'],
])('goes on in one way with work that meets %s', (_, failure, facts, expected) => {
  const subject = ended(facts);
  const actions = [retryAfter, spareWork].flatMap((rule) =>
    rule(subject, subject.locked[0], failure, world()),
  );
  expect(gist(actions)).toBe(expected);
});

it.each([
  ['brings a hold for a login', LOGIN, {}, true],
  ['brings one for a usage limit', USED_UP, {}, true],
  ['meets a hold that stands', LOGIN, { agent: held({ issue: 'other' }) }, false],
  ['meets a rate limit', limit(), {}, false],
])('counts against its job a run that %s: %s', (_, failure, facts, causedHold) => {
  const subject = ended(facts);
  expect(spareWork(subject, subject.locked[0], failure, world())[0]).toMatchObject({
    type: 'give_back_run',
    causedHold,
  });
});

it('blocks the first issue until its agent is well, and names a log only if there is one', () => {
  const block = (startedAt) => {
    const subject = ended({ of: { startedAt }, job: job({ holdsCaused: 1 }) });
    return spareWork(subject, subject.locked[0], SETUP, world()).at(-1);
  };
  expect(block(NOW)).toMatchObject({ type: 'block_issue', endsWithHold: true });
  expect(block(NOW).comment.split('\n')).toEqual([
    'Blocked because run-1 failed: it broke',
    expect.stringContaining('resumes by itself'),
    'See its output with: reeve logs run-1',
    'Once it is mended: reeve resume ann, or reeve issue retry fix',
  ]);
  expect(block(null).comment).not.toContain('reeve logs');
});

it('explains a block once, however often the issue serves as the probe', () => {
  const comments = [0, 1].map((holdsCaused) => {
    const subject = ended({ ...probing({ issue: 'fix' }), job: job({ holdsCaused }) });
    return spareWork(subject, subject.locked[0], SETUP, world()).at(-1).comment;
  });
  expect(comments).toEqual([expect.stringContaining('resumes by itself'), undefined]);
});

it('resumes only an issue that was blocked for its agent, and is safe to repeat', () => {
  const halted = (endsWithHold, fields = {}, rest = {}) =>
    view({ status: 'blocked', wait: { on: 'halt', endsWithHold }, ...fields }, rest);
  expect(gist(resumeWithAgent(halted(true), world()))).toBe('set_status todo');
  expect(resumeWithAgent(halted(true, {}, { agent: held() }), world())).toEqual([]);
  const stays = [
    halted(undefined),
    halted(true, { repeatRisk: 'restored' }),
    halted(true, {}, { agent: agent({ autoRecover: false }), lastRun: run({ startedAt: NOW }) }),
  ];
  expect(stays.flatMap((each) => resumeWithAgent(each, world()))).toEqual([]);
  expect(resumeAsProbe(stays, held())).toEqual([]);
  expect(gist(resumeAsProbe([...stays, halted(true)], held()))).toBe(
    'set_status todo, wake_agent issue_assigned',
  );
});

it('does not retry work with no issue once its job is spent', () => {
  expect(retryAfter(ended({ ...noIssue, job: job({ runsUsed: 20 }) }), undefined, limit(), world())).toEqual(
    [],
  );
});
