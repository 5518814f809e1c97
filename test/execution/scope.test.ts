import { describe, expect, it } from 'vitest';
import { sandbox } from '../support/index.ts';
import { agent, issue, resource } from '../support/resources.ts';
import { until } from '../support/until.ts';

const needsToken = { adapter: { env: { TOKEN: { fromEnv: 'SERVICE_TOKEN' } } } };
const withToken = { env: { SERVICE_TOKEN: 'made-up-value' } };
const runSpec = resource('RunSpec', 'errand', { objective: 'Run an errand' });
const statuses = async (box) =>
  Object.fromEntries((await box.json('get issues')).map(({ name, status }) => [name, status]));

describe('reeve run', () => {
  it("does its job and the children that it has the secrets for, and leaves the rest to the fleet's reconciler", async () => {
    const box = sandbox();
    const lead = `[ $REEVE_WAKE_REASON = issue_assigned ] || exit 0
      reeve issue create plain --title Plain --agent helper --blocks-parent
      reeve issue create secret --title Secret --agent keyed --parent mine`;
    box.commit({
      'specs/all.yaml':
        agent('lead', lead) +
        agent('helper', 'true') +
        agent('keyed', 'true', needsToken) +
        issue('nightly', { assigneeAgent: 'keyed' }) +
        issue('unrelated', { assigneeAgent: 'helper' }) +
        runSpec,
    });
    expect((await box.reeve('run errand --agent lead --id mine')).code).toBe(0);
    expect(await statuses(box)).toEqual({
      mine: 'done',
      plain: 'done',
      secret: 'todo',
      nightly: 'todo',
      unrelated: 'todo',
    });
    await box.reeve('reconcile --once', withToken);
    expect(new Set(Object.values(await statuses(box)))).toEqual(new Set(['done']));
  });

  it("neither adopts another issue's run nor carries out its calls", async () => {
    const box = sandbox();
    const waitFor = (file) => `until [ -e ${file} ]; do sleep 0.05; done`;
    const other = `touch began; ${waitFor('go')}; REEVE_WAIT_SEC=1 reeve call send; touch asked; reeve call send`;
    box.commit({
      'specs/all.yaml':
        agent('other', other, { tools: ['send'] }) +
        agent('mine', `touch go; ${waitFor('asked')}`) +
        resource('Tool', 'send', { command: ['true'], env: needsToken.adapter.env }) +
        issue('theirs', { assigneeAgent: 'other' }) +
        runSpec,
    });
    const daemon = box.start('reconcile', withToken);
    await until(() => box.exists('began'));
    await daemon.kill();
    expect((await box.reeve('run errand --agent mine')).code).toBe(0);
    expect(await box.json('get calls')).toEqual([]);
    await box.reeve('reconcile --once', withToken);
    expect(await box.json('get calls')).toMatchObject([{ status: 'succeeded', attempt: 1 }]);
  });

  it("clears away another issue's queued run that holds its agent's slot, and does not start it", async () => {
    const box = sandbox();
    box.commit({ 'specs/all.yaml': agent('a', 'true') + issue('theirs', { assigneeAgent: 'a' }) + runSpec });
    await box.reeve('reconcile --once', { env: { REEVE_CRASH_AT: 'run:queued' } });
    expect((await box.reeve('run errand --agent a --id mine')).code).toBe(0);
    expect(await box.json('get runs --issue theirs')).toMatchObject([{ startedAt: null }]);
    expect((await box.json('get wakes --issue theirs')).at(-1).status).toBe('queued');
  });
});

describe('a command inside a run', () => {
  it('is no operator, however its token was lost, and may still drive a store of its own', async () => {
    const box = sandbox();
    const script = `id=$(reeve request-approval -m may | grep -o 'approval-[a-z0-9]*' | head -1)
      { env -u REEVE_API_KEY reeve approve $id; echo $?
        env -i PATH="$PATH" HOME="$HOME" reeve approve $id; echo $?
        reeve reconcile --once; echo $?
        env -u REEVE_API_KEY reeve reconcile --once --repo other --worktree --state "$HOME/other"; echo $?
      } >codes 2>said`;
    box.commit({
      'specs/all.yaml': agent('a', script, { completion: 'report' }) + issue('i', { assigneeAgent: 'a' }),
      'other/specs/all.yaml': issue('theirs'),
    });
    await box.reeve('reconcile --once');
    expect(box.read('codes')).toBe('1\n1\n1\n0\n');
    expect(box.read('said').match(/is inside run-\w+, so it may not act as an operator/g)).toHaveLength(3);
    expect(await box.json('get approvals')).toMatchObject([{ status: 'pending' }]);
  });
});
