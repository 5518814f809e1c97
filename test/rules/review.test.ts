import { expect, it } from 'vitest';
import { followComment } from '../../reconciler/rules/comments.ts';
import { askAbout } from '../../reconciler/rules/open-calls.ts';
import { howItEnded } from '../../reconciler/rules/recover.ts';
import { reviewIssue } from '../../reconciler/rules/review.ts';
import { agent, gist, job, run, unknownCall, view, waitingOn, wake, world } from './facts.ts';

const blockers = [{ name: 'first', status: 'todo' }];
const failed = (fields = {}) => run({ status: 'failed', error: 'it broke', ...fields });
const succeeded = (fields = {}) => run({ status: 'succeeded', ...fields });
const paused = agent({ paused: true });
const openCalls = [unknownCall('person')];

it.each([
  ['is assigned', {}, {}, 'wake_agent issue_assigned'],
  ['has a paused agent', {}, { agent: paused }, ''],
  [
    'has an agent that takes no assignments',
    {},
    { agent: agent({ heartbeat: { wakeOnAssignment: false } }) },
    '',
  ],
  ['has lost its agent', {}, { agent: agent({}, { archivedAt: 1 }) }, 'block_issue'],
  ['was left in todo on purpose', {}, { lastRun: succeeded() }, ''],
  ['had a run that failed', {}, { lastRun: failed() }, 'wake_agent assignment_recovery'],
  ['had an empty run', {}, { lastRun: succeeded({ liveness: 'empty' }) }, 'wake_agent assignment_recovery'],
  ['is in progress with no live run', { status: 'in_progress' }, {}, 'wake_agent continuation'],
  ['is stranded with a paused agent', { status: 'in_progress' }, { agent: paused }, ''],
  ['gains a blocker', {}, { blockers, queuedWake: wake() }, 'await_blockers, skip_wake'],
  ['still has a blocker', { awaitsBlockers: true }, { blockers }, ''],
  [
    'loses its last blocker',
    { awaitsBlockers: true },
    {},
    'blockers_resolved, wake_agent issue_blockers_resolved',
  ],
  [
    'loses it in review',
    { awaitsBlockers: true, status: 'in_review', statusByRun: true },
    {},
    'blockers_resolved',
  ],
  [
    'loses it under a hold',
    { awaitsBlockers: true, status: 'in_review' },
    {},
    'blockers_resolved, wake_agent issue_blockers_resolved (skipped)',
  ],
  ['may repeat an effect, and is ready', { repeatRisk: 'restored' }, {}, 'block_issue'],
  [
    "may repeat one, and is a person's",
    { repeatRisk: 'restored', assigneeAgent: null, assigneeUser: 'pat' },
    {},
    '',
  ],
  [
    'failed before its agent lost autoRecover',
    {},
    { agent: agent({ autoRecover: false }), lastRun: failed({ startedAt: 1 }) },
    'hold_issue, block_issue',
  ],
  [
    'loses it unassigned',
    { ...waitingOn('issue'), assigneeAgent: null },
    {},
    'blockers_resolved, set_status todo',
  ],
  ['has open children', { awaitsChildren: true, status: 'in_review' }, { hasOpenChildren: true }, ''],
  [
    'has finished children',
    { awaitsChildren: true },
    {},
    'children_completed, wake_agent issue_children_completed',
  ],
  ['has them in the backlog', { awaitsChildren: true, status: 'backlog' }, {}, 'children_completed'],
  ['has a call that a person must settle', {}, { openCalls }, 'block_issue'],
  ['has one while in review', { status: 'in_review' }, { openCalls }, ''],
  ['still waits for that call', waitingOn('call', 'call-1'), { openCalls }, ''],
  ['waited for a call that is settled', waitingOn('call', 'call-1'), {}, 'set_status todo'],
  ['has one while in progress', { status: 'in_progress' }, { openCalls }, 'block_issue'],
  [
    'has retries left for an outage',
    {},
    { lastRun: failed({ failure: 'transient' }), job: job({ transientRetries: 3 }) },
    'wake_agent assignment_recovery',
  ],
  [
    'has none, and failed in another way',
    {},
    { lastRun: failed(), job: job({ transientRetries: 4 }) },
    'wake_agent assignment_recovery',
  ],
  ['has a live run that has spent its job', { executionRunId: 'run-1' }, { job: job({ runsUsed: 20 }) }, ''],
  ['has finished children, and a blocker', { awaitsChildren: true, awaitsBlockers: true }, { blockers }, ''],
  [
    'was left in todo by its one recovery',
    { recoveries: 1 },
    { lastRun: succeeded({ reason: 'assignment_recovery' }) },
    'block_issue',
  ],
])('reviews an issue that %s', (_, fields, rest, expected) => {
  expect(gist(reviewIssue(view(fields, rest), world()))).toBe(expected);
});

it.each([
  ['run-1 failed: it broke.\nA retry cannot mend this', 0, { lastRun: failed({ failure: 'setup' }) }],
  [
    'run-1 failed: Log in!\nA retry cannot mend this',
    0,
    { lastRun: failed({ failure: 'auth', error: 'Log in!' }) },
  ],
  ['used all 20 of its runs (maxRuns)', 0, { job: job({ runsUsed: 20 }) }],
  ['agent ann has autoRecover: false', 0, { agent: agent({ autoRecover: false }) }],
  [
    'outlasted 4 delayed retries',
    0,
    { lastRun: failed({ failure: 'transient' }), job: job({ transientRetries: 4 }) },
  ],
  ['That run was the one retry (continuation)', 1, { lastRun: succeeded({ reason: 'continuation' }) }],
  ['run-1 ended without finishing the issue: no report.', 1, { lastRun: succeeded({ error: 'no report' }) }],
  ['run-1 timed out: it broke.\nIt was retried once', 1, { lastRun: failed({ status: 'timed_out' }) }],
  ['run-1 was cancelled', 1, { lastRun: failed({ status: 'cancelled' }) }],
  ['See its output with: reeve logs run-1', 1, { lastRun: failed({ startedAt: 1 }) }],
])('gives up on a stranded issue, saying %j', (words, recoveries, rest) => {
  const actions = reviewIssue(view({ status: 'in_progress', recoveries }, rest), world());
  expect(actions).toMatchObject([{ type: 'block_issue', comment: expect.stringContaining(words) }]);
  expect(actions[0].comment).toMatch(/reeve issue retry fix$/);
});

it.each([
  ['restored', failed(), 'it was restored'],
  ['no_recovery', null, 'a run fell short, and its agent had autoRecover: false'],
  [
    'no_recovery',
    failed(),
    'run-1 failed: it broke.\nIt was not retried, because agent ann has autoRecover: false',
  ],
])(
  'says why only a retry starts an issue that may repeat an effect: %s (%#)',
  (repeatRisk, lastRun, words) => {
    const [{ comment }] = reviewIssue(view({ repeatRisk }, { lastRun }), world());
    expect(comment).toContain(`Blocked because ${words}`);
    expect(comment).toMatch(/no comment or wake starts one\.\nResume it with: reeve issue retry fix$/);
  },
);

it.each([
  [{ job: job({ runsUsed: 20 }) }, /\(maxRuns\)\.\nResume it with: reeve issue retry fix$/],
  [{ agent: agent({}, { archivedAt: 1 }) }, /removed from git\.\n.*reeve issue assign fix --agent NAME$/],
])('names the way on for a ready issue that can have no run (%#)', (rest, words) => {
  expect(reviewIssue(view({}, rest), world())[0].comment).toMatch(words);
});

it('blocks an issue for an unknown call without stopping the run that made it', () => {
  expect(reviewIssue(view({ executionRunId: 'run-1' }, { openCalls }), world())).toMatchObject([
    { type: 'block_issue', call: 'call-1', byRun: 'run-1' },
  ]);
});

it('offers a new job, and no plain retry, past a rejected step', () => {
  const stuck = view({ status: 'in_progress', recoveries: 1 }, { lastRun: failed(), isStepRejected: true });
  expect(reviewIssue(stuck, world())[0].comment).toMatch(/every side effect: reeve issue retry fix --fresh$/);
});

const person = { kind: 'person', name: 'pat' };
const other = { kind: 'agent', name: 'bo' };
const WAKES = 'wake_agent issue_commented';

it.each([
  ['a person', person, {}, WAKES],
  ['the assignee', { kind: 'agent', name: 'ann' }, {}, ''],
  ['a person with the name of the assignee', { kind: 'person', name: 'ann' }, {}, WAKES],
  ['a person who is waited for', person, waitingOn('person'), `set_status todo, ${WAKES}`],
  ['a person after Reeve gave up', person, waitingOn('halt'), `set_status todo, ${WAKES}`],
  ['an agent while a person is waited for', other, { ...waitingOn('person'), statusByRun: true }, WAKES],
  ['an agent under a hold', other, waitingOn('person'), `${WAKES} (skipped)`],
  ['a person who put it in review', person, { status: 'in_review' }, `send_back, ${WAKES}`],
  ["a person on a run's review", person, { status: 'in_review', statusByRun: true }, `send_back, ${WAKES}`],
  ["an agent on a run's review", other, { status: 'in_review', statusByRun: true }, `send_back, ${WAKES}`],
  ["an agent on a person's review", other, { status: 'in_review' }, `${WAKES} (skipped)`],
  ['a person who waited for a system', person, waitingOn('external'), `set_status todo, ${WAKES}`],
  ['a person on a review with no agent', person, { status: 'in_review', assigneeAgent: null }, ''],
  [
    'a person when a run may repeat an effect',
    person,
    { ...waitingOn('halt'), repeatRisk: 'restored' },
    `${WAKES} (skipped)`,
  ],
  ['anyone on a finished issue', person, { status: 'done' }, ''],
  ['anyone in the backlog', person, { status: 'backlog' }, ''],
  [
    'a person whom a run has asked',
    person,
    { ...waitingOn('person'), statusByRun: true },
    `set_status todo, ${WAKES}`,
  ],
  [
    'a person after Reeve gave up on an issue that has no agent',
    person,
    { ...waitingOn('halt'), assigneeAgent: null },
    'set_status todo',
  ],
  [
    'a person who waits for a system, with no agent to hear',
    person,
    { ...waitingOn('external'), assigneeAgent: null },
    '',
  ],
  ['an agent on an issue that has none', other, { assigneeAgent: null }, ''],
])('follows a comment by %s', (_, author, fields, expected) => {
  expect(gist(followComment(view(fields), author))).toBe(expected);
});

it('records the wake that an agent refuses', () => {
  const deaf = view({}, { agent: agent({ heartbeat: { wakeOnAutomation: false } }) });
  expect(gist(followComment(deaf, person))).toBe(`${WAKES} (skipped)`);
});

it('tells a person what to look for at the provider', () => {
  expect(askAbout(unknownCall('person')).split('\n')).toEqual([
    'A person is needed because the outcome of call-1 (send) is unknown: it broke',
    expect.stringContaining('may or may not have happened'),
    'Check with the provider (key key).',
    'Then settle it with: reeve ledger resolve call-1 --as succeeded|failed',
  ]);
  expect(askAbout(unknownCall('person', { correlationId: 'm-7' }))).toContain('(key key, its id m-7).');
});

it('names what is missing when it blocks an issue after a run that did nothing', () => {
  const run = succeeded({ liveness: 'empty', error: 'expected output report.html is missing' });
  expect(howItEnded(run)).toMatch(/did nothing: expected output report\.html is missing$/);
});
