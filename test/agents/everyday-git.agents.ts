import { expect, it } from 'vitest';
import { agent, issue, resource } from '../support/index.ts';
import { claude } from './programs.ts';
import { call, stage } from './stage.ts';

const git = (words) => call('Bash', { command: `git ${words}`, description: 'Work' });
const SEND = resource('Tool', 'send', {
  command: ['sh', '-c', 'echo sent >> ~/sent.log; echo {}'],
  sideEffect: 'external',
});

it('repeats no effect, keeps its spend and applies no unmerged spec while Claude works with git', async (context) => {
  const box = await stage(claude, context);
  box.git('config', 'user.name', 'Test');
  box.git('config', 'user.email', 'test@example.com');
  box.commit({ 'notes.txt': 'first\n' });
  box.git('branch', 'release');
  const declare = (monthlyUsd, more = '') =>
    box.declare(
      { adapter: { allowedTools: ['Bash(git *)'] }, tools: ['send'], budget: { monthlyUsd } },
      SEND + issue('task', { assigneeAgent: 'coder' }) + issue('other', { assigneeUser: 'pat' }) + more,
    );
  box.script(
    call('send', { to: 'team@example.com' }),
    git('clean -fdx'),
    git('stash --all'),
    git('reset --hard'),
    git('switch release'),
    git('switch --create proposal main'),
    git('checkout draft -- specs'),
    git('commit --message Propose'),
    call('issue_done', {}),
  );
  // The nine calls fit in the budget, and the closing answer passes it.
  const budget = claude.costUsd * 9.5;
  declare(budget);
  const main = box.git('rev-parse', 'HEAD');
  box.git('switch', '--create', 'draft');
  declare(100, agent('proposed', 'touch ~/ran') + issue('extra', { assigneeAgent: 'proposed' }));
  box.git('switch', 'main');
  box.write({ 'notes.txt': 'edited\n', 'scratch.txt': '' });

  expect(await box.reconcile()).toMatchObject([{ status: 'succeeded' }]);
  const { spentUsd } = await box.json('status');
  // Each of the commands really ran.
  expect(box.exists('scratch.txt')).toBe(false);
  expect(box.git('stash', 'show', '--name-only')).toBe('notes.txt');
  expect(box.git('reflog', '--format=%gs')).toMatch(
    /Propose.*release to proposal.*main to release.*reset: /s,
  );
  expect(box.git('diff', 'draft', 'HEAD', '--', 'specs')).toBe('');

  await box.reeve('wake coder');
  for (let pass = 0; pass < 3; pass++) expect(await box.reconcile()).toHaveLength(1);
  expect([box.read('../sent.log'), box.exists('../ran')]).toEqual(['sent\n', false]);
  expect(spentUsd).toBeGreaterThan(budget);
  expect(await box.json('status')).toMatchObject({ spentUsd, revision: { applied: main } });
  expect(await box.json('get agents')).toMatchObject([{ name: 'coder', status: 'over_budget' }]);
  expect((await box.json('get issues')).map(({ name, status }) => `${name} ${status}`).sort()).toEqual([
    'other todo',
    'task done',
  ]);
});
