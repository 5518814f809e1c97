import { describe, expect, it } from 'vitest';
import { addBlocker, issues, unresolvedBlockers } from '../../state/tables/issues.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { NOW, scene } from './scene.ts';

describe('a new issue', () => {
  it('waits for nothing, and is logged unless its revision tells of it', async () => {
    const { addIssue, issue } = await scene();
    expect(await addIssue('declared')).toEqual([]);
    expect(await addIssue('made', { origin: 'person' })).toEqual([
      'issue.created [dev made] issue made created: why',
    ]);
    expect(await issue('made')).toMatchObject({
      ...{ recoveries: 0, depth: 0, createdAt: NOW },
      ...{ statusByRun: false, awaitsBlockers: false, awaitsChildren: false },
    });
  });

  it('waits for a child that git declared before it', async () => {
    const { addIssue, issue } = await scene({ parent: 'whole' });
    await addIssue('whole');
    expect(await issue('whole')).toMatchObject({ awaitsChildren: true });
  });

  it.each([
    ['todo', true],
    ['done', false],
  ])('that is %s makes its parent wait: %s', async (status, awaitsChildren) => {
    const { addIssue, issue } = await scene();
    await addIssue('part', { parent: 'work', status });
    expect(await issue()).toMatchObject({ awaitsChildren });
  });
});

describe('an edit', () => {
  it.each([
    ['todo', true],
    ['done', false],
  ])('that gives a %s issue a parent makes that wait: %s', async (status, awaitsChildren) => {
    const { tx, does, addIssue, issue } = await scene({ status });
    await addIssue('whole');
    tx.now++;
    await does('edit_issue', { issue: 'work', edit: { parent: 'whole' } });
    expect(await issue()).toMatchObject({ parent: 'whole', updatedAt: NOW + 1 });
    expect(await issue('whole')).toMatchObject({ awaitsChildren });
  });

  it.each([
    [{ priority: 'low' }, 3],
    [{ priority: 'medium' }, 0],
    [{ title: 'Other' }, 0],
  ])('of %j moves a queued wake in line only if the priority is new', async (edit, rank) => {
    const { tx, does, wake, all } = await scene();
    await wakes.update(tx, (await wake()).id, { rank: 0 });
    await does('edit_issue', { issue: 'work', edit });
    expect(await all(wakes)).toMatchObject([{ rank }]);
  });
});

describe('a new assignee', () => {
  const assign = (agent, user) => ({ issue: 'work', agent, user, reason: 'reassigned' });

  it("starts afresh on the same job, with the old one's run stopped and wake dropped", async () => {
    const { tx, does, running, wake, issue } = await scene();
    await running();
    await wake();
    await issues.update(tx, 'work', { status: 'in_progress', recoveries: 1 });
    expect(await does('assign_issue', assign('script', null))).toEqual([
      'issue.assigned [script work] issue work is assigned to script: reassigned',
      'run.stopping [dev work run-1 job-1] run-1 (dev on work) is to stop: issue work was reassigned',
      'wake.skipped [dev work] wake of dev (issue_assigned) skipped: issue work was reassigned',
      'issue.status [script work todo] issue work is todo: reassigned',
    ]);
    expect(await issue()).toMatchObject({ status: 'todo', jobId: 'job-1', lastRunId: null, recoveries: 0 });
  });

  it.each([
    ['done', 'pat', 'pat'],
    ['backlog', null, 'nobody'],
  ])('leaves an issue that is %s as it is', async (status, user, named) => {
    const { does, issue } = await scene({ status });
    expect(await does('assign_issue', assign(null, user))).toEqual([
      `issue.assigned [work] issue work is assigned to ${named}: reassigned`,
    ]);
    expect(await issue()).toMatchObject({ status, assigneeAgent: null, assigneeUser: user });
  });
});

describe('dependencies', () => {
  it("replace git's earlier blockers, and keep those added at run time", async () => {
    const { tx, does, addIssue } = await scene();
    for (const name of ['added', 'new', 'old']) await addIssue(name);
    await addBlocker(tx, 'work', 'added', 'runtime');
    await does('declare_blockers', { issue: 'work', blockers: ['old'] });
    await does('declare_blockers', { issue: 'work', blockers: ['new'] });
    expect(await unresolvedBlockers(tx, ['work'])).toMatchObject([{ name: 'added' }, { name: 'new' }]);
  });

  it('are awaited once, and their end earns a new recovery', async () => {
    const { does, issue } = await scene({ recoveries: 1 });
    expect(await does('await_blockers', { issue: 'work', reason: 'waits for base' })).toEqual([
      'issue.waiting [work] issue work waits for base',
    ]);
    expect(await issue()).toMatchObject({ awaitsBlockers: true, recoveries: 1 });
    expect(await does('blockers_resolved', { issue: 'work' })).toEqual([
      'issue.waiting [work] issue work: why',
    ]);
    expect(await issue()).toMatchObject({ awaitsBlockers: false, recoveries: 0 });
  });

  it('on children end once, and earn none', async () => {
    const { does, issue } = await scene({ awaitsChildren: true, recoveries: 1 });
    expect(await does('children_completed', { issue: 'work' })).toEqual([
      'issue.waiting [work] issue work: why',
    ]);
    expect(await issue()).toMatchObject({ awaitsChildren: false, recoveries: 1 });
  });
});
