import { expect, it, onTestFinished } from 'vitest';
import { locate } from '../../src/cli/options.ts';
import { holdsWork, refreshCheckout } from '../../src/git/checkout.ts';
import { agent, issue } from '../support/index.ts';
import { withOrigin } from './origin.ts';

it('tells work in a checkout from files that a new commit would leave alone', async () => {
  const box = withOrigin(onTestFinished);
  const [old, next] = [box.push({ code: 'bug' }), box.push({ added: 'theirs' })];
  const { remote } = locate({ repo: box.bare, path: 'specs', state: box.path('../state') });
  const moves = {
    'touch scratch': false,
    'echo mended > code': true,
    'git switch -qc mine': true,
    'git commit -q --allow-empty -m Mine': true,
    'echo mine > added': true,
  };
  for (const [n, [move, isWork]] of Object.entries(moves).entries()) {
    const dir = box.path(`../checkout-${n}`);
    await refreshCheckout(remote, dir, old);
    await box.spawn('sh', ['-c', move], { cwd: dir }).exited;
    expect(await holdsWork(remote, dir, next), move).toBe(isWork);
  }
});

it("leaves a job's edits in place across a commit and says so, until a new job begins", async () => {
  const box = withOrigin(onTestFinished);
  const script = `echo "$(cat code version | xargs) $(echo "$REEVE_CONTINUATION" | grep -c 'left as it is')" >> ~/log
    echo mended > code; reeve issue review -m ready`;
  const specs = agent('worker', script, { completion: 'report' }) + issue('fix', { assigneeAgent: 'worker' });
  box.push({ 'specs/all.yaml': specs, code: 'bug\n', version: 'v1' });
  await box.json('reconcile --once');
  box.push({ version: 'v2' });
  for (const command of ['issue comment fix -m Again', 'issue retry fix --fresh']) {
    await box.json(command);
    await box.json('reconcile --once');
  }
  expect(box.log()).toEqual(['bug v1 0', 'mended v1 1', 'bug v2 0']);
});
