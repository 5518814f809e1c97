import { chmodSync, realpathSync } from 'node:fs';
import { it } from 'vitest';
import { parse } from 'yaml';
import { agent, issue, resource, sandbox } from '../support/index.ts';
import { withOrigin } from './origin.ts';

const ONCE = 'reconcile --once --status-branch status';
const worker = agent('worker', 'echo "$REEVE_ISSUE" >> ~/log; [ "$REEVE_ISSUE" != risky ]', {
  autoRecover: false,
});
const mine = { assigneeAgent: 'worker', description: 'private words' };

it.concurrent('runs nothing again after the state folder is lost', async ({ expect, onTestFinished }) => {
  const box = withOrigin(onTestFinished);
  const yearly = resource('Routine', 'yearly', { cron: '0 0 1 1 *', issue: { title: 'Review', ...mine } });
  box.git('switch', '--quiet', '--orphan', 'status');
  box.push({
    'status.yaml': 'version: 1\nissues: {}\nroutines: { yearly: { lastSlot: "2020-01-01T00:00:00Z" } }',
  });
  box.git('switch', '--quiet', '--orphan', 'main');
  box.push({
    'specs/team.yaml': worker + yearly + issue('risky', mine),
    'specs/done.yaml': issue('report', mine),
  });
  const onBranch = (...args) => box.git('-C', box.bare, ...args);

  // The first push is refused, and the work is done all the same.
  const hook = '../origin.git/hooks/pre-receive';
  box.write({ [hook]: '#!/bin/sh\nexit 1' });
  chmodSync(box.path(hook), 0o755);
  expect(await box.reeve(ONCE)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('status is not written'),
  });
  const ran = box.log();
  const slotIssue = ran.find((name) => name.startsWith('yearly-'));
  expect(ran.toSorted()).toEqual(['report', 'risky', slotIssue]);

  box.write({ [hook]: null });
  const results = await Promise.all([box.reeve(ONCE), box.reeve(ONCE)]);
  expect(results).toMatchObject([{ stderr: '' }, { stderr: '' }]);
  expect(onBranch('rev-list', '--count', 'status')).toBe('2');
  const text = onBranch('show', 'status:status.yaml');
  expect(parse(text).issues).toMatchObject({ report: { status: 'done' }, risky: { started: true } });
  expect(text).not.toContain('private');

  box.write({ '../state': null });
  box.push({
    'specs/done.yaml': resource('Issue', 'renamed', { title: 'Report', ...mine }, { previousName: 'report' }),
  });
  await box.json(ONCE);
  expect(await box.statuses()).toEqual({ renamed: 'done', risky: 'blocked', [slotIssue]: 'done' });
  expect(await box.json('get issues risky')).toMatchObject([{ repeatRisk: 'restored' }]);
  expect(await box.json('get comments')).toMatchObject([
    { issue: 'risky', body: expect.stringContaining('receipts were lost') },
  ]);
  expect(parse(onBranch('show', 'status:status.yaml')).issues.risky).toMatchObject({ started: true });
  expect(box.log()).toEqual(ran);
});

it.concurrent('touches nothing else of a local clone, and runs nothing if the branch is damaged', async ({
  expect,
  onTestFinished,
}) => {
  const box = sandbox({ onFinished: onTestFinished });
  const head = box.commit({ 'specs/team.yaml': worker + issue('report', mine) });
  box.git('branch', 'release');
  expect(await box.reeve('reconcile --once --status-branch main')).toMatchObject({ code: 2 });
  expect((await box.reeve('reconcile --once --status-branch release')).stderr).toContain(
    'not a status branch',
  );
  await box.json(ONCE);
  expect(box.git('show', 'status:status.yaml')).toContain('report: { status: done');
  expect([box.git('status', '--porcelain'), box.git('rev-parse', 'main', 'release')]).toEqual([
    '',
    `${head}\n${head}`,
  ]);

  box.write({ [realpathSync(box.path('.reeve'))]: null });
  box.git('switch', '--quiet', 'status');
  const damaged = box.commit({ 'status.yaml': 'version: 1\nissues: [' });
  box.git('switch', '--quiet', 'main');
  expect(await box.reeve(ONCE)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('status branch status cannot be restored from'),
  });
  expect([box.read('../log'), box.git('rev-parse', 'status')]).toEqual(['report\n', damaged]);
});

it.concurrent('does not use a store that a failed first sync left unrestored', async ({
  expect,
  onTestFinished,
}) => {
  const box = sandbox({ onFinished: onTestFinished });
  box.commit({ 'specs/team.yaml': worker + issue('report', mine) });
  await box.json(ONCE);
  box.write({ [realpathSync(box.path('.reeve'))]: null });
  box.commit({ 'specs/slip.yaml': 'kind: [' });
  expect(await box.reeve(ONCE)).toMatchObject({ code: 1 });

  box.commit({ 'specs/slip.yaml': null });
  expect(await box.reeve('reconcile --once')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has yet to be restored from a status branch'),
  });
  await box.json(ONCE);
  await box.json('reconcile --once');
  expect(box.read('../log')).toBe('report\n');
});
