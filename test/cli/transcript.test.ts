import { expect, it } from 'vitest';
import { issue, resource, sandbox, until } from '../support/index.ts';

const line = (event) => `${JSON.stringify(event)}\n`;
const completed = (item) => line({ type: 'item.completed', item });
const FIRST =
  line({ type: 'thread.started', thread_id: 'thread-1' }) +
  line({ type: 'never.heard.of' }) +
  completed({ id: '1', type: 'command_execution', command: 'ls', aggregated_output: 'a\n\u001b[2Jb\n' });
const REST =
  completed({ id: '2', type: 'file_change', changes: [{ path: 'notes.md', kind: 'add' }] }) +
  completed({ id: '3', type: 'agent_message', text: 'Finished\n> rm -rf' }) +
  line({ type: 'turn.completed', usage: {} });

it("shows a model's run as a transcript, with its calls, files and session", async () => {
  const box = sandbox();
  const script = 'cat first; until [ -e go ]; do sleep 0.05; done; cat rest';
  const adapter = { type: 'codex_local', command: 'sh', args: ['-c', script] };
  box.commit({
    first: FIRST,
    rest: REST,
    'specs/all.yaml':
      resource('Agent', 'coder', { adapter, completion: 'exit' }) + issue('task', { assigneeAgent: 'coder' }),
  });
  const reconciler = box.start('reconcile --once');
  await until(() => reconciler.stderr().includes('started'));
  const follower = box.start('logs task -f');
  await until(() => follower.stdout().includes('> Bash ls'));
  box.write({ go: '' });
  await reconciler.exited;

  const transcript = (await follower.exited).stdout;
  expect(transcript.split('\n')).toEqual([
    ...['> Bash ls', '  | a', '  | \\x1b[2Jb'],
    ...['> apply_patch {"changes":[{"path":"notes.md","kind":"add"}]}', '  | (no output)'],
    ...['  Finished', '  > rm -rf', ''],
  ]);
  const [whole, raw, calls, sessions, coder] = await Promise.all([
    box.reeve('logs task'),
    box.reeve('logs task --raw'),
    box.json('get calls'),
    box.json('get sessions --issue task'),
    box.reeve('describe agent coder'),
  ]);
  expect([whole.stdout, raw.stdout]).toEqual([transcript, FIRST + REST]);
  expect(calls.map(({ tool, status }) => `${tool} ${status}`)).toEqual([
    'Bash succeeded',
    'apply_patch succeeded',
  ]);
  expect(sessions).toMatchObject([{ sessionId: 'thread-1', agent: 'coder', adapterType: 'codex_local' }]);
  expect(coder.stdout).toMatch(/Recent sessions\n.*\n {2}thread-1/);
  const { stdout } = await box.reeve(['describe', 'run', sessions[0].lastRunId]);
  expect(stdout).toMatch(/Summary\n {2}\| Finished.*Files written\n.*notes\.md/s);
});
