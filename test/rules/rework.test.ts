import { expect, it } from 'vitest';
import { followComment, whoHears } from '../../reconciler/rules/comments.ts';
import { reviewWith, sendBack, sendBackForComment, stepsToRedo } from '../../reconciler/rules/rework.ts';
import { startRuns } from '../../reconciler/rules/start.ts';
import { agent, gist, job, view, wake, world } from './facts.ts';

const inReview = { status: 'in_review', statusByRun: true };

it.each([
  ['in review', inReview, 'send_back'],
  ['in progress', { status: 'in_progress' }, ''],
  ['of no agent', { ...inReview, assigneeAgent: null }, ''],
  ['that may repeat an effect', { ...inReview, repeatRisk: 'restored' }, ''],
])('sends back work %s', (_, fields, expected) => {
  expect(gist(sendBack(view(fields), 'pat'))).toBe(expected);
});

it('sends a review back before it starts the run for an earlier comment', () => {
  const queuedWake = wake({ source: 'automation', reason: 'issue_commented' });
  const due = [{ wake: queuedWake, view: view(inReview, { queuedWake }) }];
  const load = { runs: [], host: 'here', capacity: null };
  expect(gist(startRuns([{ agent: agent(), due }], load, world(), 'me'))).toBe('send_back');
  expect(sendBackForComment(view(inReview, { queuedWake: wake() }))).toEqual([]);
  expect(reviewWith('fix')).toContain('reeve issue comment fix');
});

it.each([
  ['prompt+ prompt+ run+ tool+ run!', true, [1, 2, 3]],
  ['prompt+ tool+ run+ run!', false, [0, 2]],
  ['run+ prompt! run', true, []],
  ['prompt+ run! prompt recorded+', true, [0]],
  ['run+ run!', true, []],
  ['run+ run+', true, []],
])('takes again the right steps of %s (replays: %s)', (plan, noDuplicateExternalActions, expected) => {
  const steps = plan.split(' ').map((word, position) => ({
    position,
    kind: word.replace(/\W/, ''),
    status: { '+': 'succeeded', '!': 'blocked' }[word.at(-1)] ?? 'ready',
  }));
  const redone = stepsToRedo(job({ spec: { constraints: { noDuplicateExternalActions } } }), steps);
  expect(redone.map(({ position }) => position)).toEqual(expected);
});

const withStep = (step) => ({ job: job({ spec: { steps: [{ name: 'only', ...step }] } }) });

it.each([
  [{}, {}, /^null$/],
  [{ assigneeAgent: null }, {}, /^null$/],
  [{ status: 'done' }, {}, /wakes nobody.*reeve issue retry fix/],
  [{ status: 'backlog' }, {}, /wakes nobody.*backlog/],
  [inReview, { agent: agent({ heartbeat: { wakeOnAutomation: false } }) }, /wakes nobody.*does not accept/],
  [{ status: 'in_progress', executionRunId: 'run-1' }, {}, /run-1 has already begun/],
  [inReview, {}, /sent it back to ann$/],
  [inReview, withStep({ prompt: 'Write' }), /sent it back to ann$/],
  [inReview, withStep({ run: ['true'] }), /no prompt step.*--fresh$/],
])('tells the author of a comment what follows (%#)', (fields, rest, words) => {
  const [seen, author] = [view(fields, rest), { kind: 'person', name: 'pat' }];
  expect(String(whoHears(seen, author, followComment(seen, author)))).toMatch(words);
  expect(whoHears(seen, { kind: 'agent', name: 'bo' }, [])).toBeNull();
});
