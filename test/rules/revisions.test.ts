import { expect, it } from 'vitest';
import {
  declareIssue,
  redeclareIssue,
  removeAgent,
  removeIssue,
} from '../../reconciler/rules/declarations.ts';
import { diffRevision, whyHold } from '../../reconciler/rules/revision.ts';
import { issueSpec } from '../../specs/kinds/issue.ts';
import { gist, issue, NOW, run, waitingOn, wake } from './facts.ts';

const of = (name, fields = {}) => ({
  kind: 'Issue',
  name,
  file: 'a.yaml',
  hash: 'h',
  previousName: null,
  ...fields,
});
const AGENT = { kind: 'Agent' };

it.each([
  ['', [of('a')], [of('a'), of('old', { archived: true })]],
  ['create b, create a', [of('a'), of('b', AGENT)], []],
  ['archive a, archive b', [], [of('b', AGENT), of('a')]],
  ['update a', [of('a', { hash: 'new' })], [of('a')]],
  ['restore a', [of('a')], [of('a', { archived: true })]],
  ['move a', [of('a', { file: 'b.yaml' })], [of('a')]],
  ['rename a', [of('b', { previousName: 'a' })], [of('a')]],
  ['rename b', [of('a')], [of('b', { formerName: 'a' })]],
  ['create b', [of('b', { previousName: 'a' }), of('a')], [of('a')]],
])('finds the changes: %s', (expected, declared, stored) => {
  const changes = diffRevision(declared, stored).map(
    ({ type, change, resource, from, name }) =>
      `${change ?? type.split('_')[0]} ${resource?.name ?? from ?? name}`,
  );
  expect(changes.join(', ')).toBe(expected);
});

it.each([
  [1, 1, false, 'it removes every resource'],
  [4, 5, false, null],
  [5, 9, false, 'it removes 5 of 9 live resources'],
  [5, 10, false, null],
  [9, 9, true, null],
])('on removing %i of %i resources, finished: %s, holds because: %s', (removed, all, finished, why) => {
  const stored = Array.from({ length: all }, (_, at) => of(`r${at}`, { finished }));
  expect(whyHold(diffRevision([of('new'), ...stored.slice(removed)], stored), stored)).toBe(why);
});

it('holds the removal of all that is left, whatever was removed before', () => {
  const stored = [of('a'), of('old', { archived: true })];
  expect(whyHold(diffRevision([], stored), stored)).toBe('it removes every resource');
});

it('gives the file or the former name as the reason for each change', () => {
  const declared = [
    of('new'),
    of('edited', { hash: 'new' }),
    of('back'),
    of('moved', { file: 'b.yaml' }),
    of('b', { previousName: 'a' }),
  ];
  const stored = [of('edited'), of('back', { archived: true }), of('moved'), of('a'), of('gone')];
  expect(diffRevision(declared, stored).map(({ type, reason }) => `${type}: ${reason}`)).toEqual([
    'rename_resource: was a',
    'declare_resource: declared in a.yaml',
    'declare_resource: changed in a.yaml',
    'declare_resource: back in a.yaml',
    'move_resource: moved to b.yaml',
    'archive_resource: removed from git',
  ]);
});

const spec = (fields = {}) => issueSpec.parse({ title: 'Fix', assigneeAgent: 'ann', ...fields });
const toPat = { assigneeAgent: undefined, assigneeUser: 'pat' };

it.each([
  [{ status: 'in_progress' }, 'todo', undefined],
  [{ status: 'in_progress', ...toPat }, 'in_progress', undefined],
  [{ status: 'blocked' }, 'blocked', 'person'],
  [{ status: 'blocked', blockedBy: ['first'] }, 'blocked', 'issue'],
])('creates an issue declared with %j as %s', (fields, status, on) => {
  const [{ issue: made }, ...rest] = declareIssue('fix', spec(fields));
  expect([made.status, made.wait?.on]).toEqual([status, on]);
  expect(gist(rest)).toBe(fields.blockedBy ? 'declare_blockers' : '');
});

it('gives an issue all that git declares of it', () => {
  const owned = { parent: 'epic', runSpec: 'job', project: 'app', priority: 'high' };
  expect(declareIssue('fix', spec(owned))).toMatchObject([
    { type: 'create_issue', issue: { name: 'fix', assigneeAgent: 'ann', assigneeUser: null, ...owned } },
  ]);
});

const wasRemoved = (beforeRemoval) => ({ status: 'cancelled', beforeRemoval });

it.each([
  ['leaves a done issue done', { status: 'done' }, spec(), {}, ''],
  ['leaves a claim made at run time', { assigneeAgent: 'bo' }, spec(), {}, ''],
  ['takes over an issue made at run time', {}, null, {}, ''],
  ['sets a status that changed', {}, spec(), { status: 'done' }, 'set_status done'],
  ['reassigns', {}, spec(), toPat, 'assign_issue'],
  ['resumes a wait', wasRemoved(waitingOn('person')), spec(), {}, 'set_status blocked'],
  ['restarts work in progress', wasRemoved({ status: 'in_progress' }), spec(), {}, 'set_status todo'],
  ['restarts a wait for approval', wasRemoved(waitingOn('approval')), spec(), {}, 'set_status todo'],
  [
    'restarts for a new assignee',
    wasRemoved({ status: 'in_review' }),
    spec(),
    toPat,
    'assign_issue, set_status todo',
  ],
  ['reassigns to another agent', {}, spec(), { assigneeAgent: 'bo' }, 'assign_issue'],
  ['reassigns to another person', toPat, spec(toPat), { ...toPat, assigneeUser: 'kim' }, 'assign_issue'],
  [
    'leaves a reassigned issue in the backlog',
    wasRemoved({ status: 'backlog' }),
    spec(),
    toPat,
    'assign_issue, set_status backlog',
  ],
  [
    'blocks an issue made at run time',
    {},
    null,
    { status: 'blocked', blockedBy: ['first'] },
    'declare_blockers, set_status blocked',
  ],
])('a new declaration %s', (_, stored, before, after, expected) => {
  const [edit, ...rest] = redeclareIssue(issue(stored), before, spec(after));
  expect(edit).toMatchObject({ type: 'edit_issue', edit: { origin: 'git', archivedAt: null } });
  expect(gist(rest)).toBe(expected);
});

it.each([
  [['first'], 'person'],
  [[], 'issue'],
])('blocks an issue that had the blockers %j until its %s acts', (had, on) => {
  const after = spec({ status: 'blocked', blockedBy: ['first'] });
  expect(redeclareIssue(issue(), spec({ blockedBy: had }), after).at(-1).wait.on).toBe(on);
});

it('cancels a removed issue only if it is unfinished, and remembers where it stood', () => {
  expect(removeIssue(issue({ status: 'done' }), NOW)).toMatchObject([
    { type: 'edit_issue', edit: { archivedAt: NOW } },
  ]);
  expect(removeIssue(issue(waitingOn('person')), NOW)).toMatchObject([
    { type: 'set_status', status: 'cancelled', reason: 'removed from git' },
    { type: 'edit_issue', edit: { archivedAt: NOW, beforeRemoval: waitingOn('person') } },
  ]);
});

it('stops all the work of a removed agent', () => {
  const actions = removeAgent('ann', { runs: [run()], wakes: [wake()], issues: [issue()] });
  expect(gist(actions)).toBe('stop_run, skip_wake, block_issue');
});
