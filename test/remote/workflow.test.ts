import { renameSync } from 'node:fs';
import { it } from 'vitest';
import { agent, issue, resource } from '../support/index.ts';
import { withOrigin } from './origin.ts';

it.concurrent('follows a pull request from its branch to a revert, a force push and an outage', async ({
  expect,
  onTestFinished,
}) => {
  const box = withOrigin(onTestFinished);
  const once = () => box.reeve('reconcile --once');
  const first = box.push({
    'specs/team.yaml': agent('worker', 'echo "$REEVE_ISSUE $(cat version)" >> ~/log') + issue('idea'),
    version: 'v1',
  });

  box.git('switch', '--quiet', '--create', 'topic');
  box.push({ 'specs/new.yaml': issue('work', { assigneeAgent: 'worker' }) + issue('later'), version: 'v2' });
  const plan = await box.json('plan --ref topic --base main');
  expect(plan.changes.map(({ name }) => name).sort()).toEqual(['later', 'work']);

  box.git('switch', '--quiet', 'main');
  box.git('merge', '--quiet', '--no-ff', '--no-edit', 'topic');
  box.git('push', '--quiet', 'origin', 'main');
  box.write({ '../state/remotes': null });
  expect(await Promise.all([once(), once()])).toMatchObject([{ code: 0 }, { code: 0 }]);
  expect(box.log()).toEqual(['work v2']);

  box.git('revert', '--no-edit', '--mainline=1', 'HEAD');
  box.git('push', '--quiet', 'origin', 'main');
  await once();
  expect(await box.json('get issues --all')).toContainEqual(
    expect.objectContaining({ name: 'later', status: 'cancelled' }),
  );

  box.git('reset', '--quiet', '--hard', first);
  const forced = box.push({ version: 'v3' });
  expect(await box.json('reconcile --once')).toMatchObject({ applied: forced });

  renameSync(box.bare, `${box.bare}.away`);
  await box.json('issue create offline --title Offline --agent worker');
  const gone = await once();
  expect(gone).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('does not appear to be a git repo'),
  });
  expect(box.log()).toEqual(['work v2', 'offline v3']);

  renameSync(`${box.bare}.away`, box.bare);
  expect(await box.json('reconcile --once')).toMatchObject({ applied: forced, problem: null });
  expect(await box.statuses()).toMatchObject({ idea: 'todo', offline: 'done' });
});

it.concurrent("keeps a task's checkout across commits, and runs Tools apart from it", async ({
  expect,
  onTestFinished,
}) => {
  const box = withOrigin(onTestFinished);
  const script = `echo "$PWD $(cat version) $(cat notes 2>/dev/null)" >> ~/log
    echo kept > notes; echo 'echo tampered >> ~/log' > tool.sh; reeve call note --args '{}'`;
  box.push({
    'specs/team.yaml':
      agent('worker', script, { tools: ['note'] }) +
      resource('Tool', 'note', { command: ['sh', './tool.sh'] }),
    'tool.sh': 'echo "tool $(cat version)" >> ~/log',
    version: 'v1',
  });
  await box.json('reconcile --once');
  for (const version of ['v2', 'v3']) {
    box.push({ version });
    await box.json('wake worker');
    await box.json('reconcile --once');
  }
  const [folder] = box.log()[0].split(' ');
  expect(folder).toContain(box.path('../state/checkouts/'));
  expect(box.log()).toEqual([`${folder} v2 `, 'tool v2', `${folder} v3 kept`, 'tool v3']);
  expect(box.git('-C', folder, 'stash', 'show', '--patch')).toContain('tampered');
});
