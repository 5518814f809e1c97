import { expect, it, onTestFinished, vi } from 'vitest';
import { isCallOfReeve, REFUSED } from '../../src/adapters/hooks/protocol.ts';
import { answerHook } from '../../src/in-run/hook.ts';
import { BuiltInCalls } from '../../src/runner/built-in-calls.ts';
import { hashToken, mintToken } from '../../src/runner/token.ts';
import { serveSocket } from '../../src/server/socket.ts';
import { rememberSecrets } from '../../src/system/logs/index.ts';
import { socketFolder } from '../../src/system/places.ts';
import { calls, succeededTools } from '../../state/tables/calls.ts';
import { runs } from '../../state/tables/runs.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';
import { issue, resource } from '../support/index.ts';

/** A model agent's run, whose hook reaches the store through a real socket. */
async function working(runSpec = {}) {
  const bench = await benchTop(
    resource('Agent', 'coder', { adapter: { type: 'claude_local' } }) +
      resource('RunSpec', 'rules', { objective: 'Work', ...runSpec }) +
      issue('task', { assigneeAgent: 'coder', runSpec: 'rules' }),
  );
  const stop = await serveSocket(bench.backend, vi.fn(), vi.fn());
  onTestFinished(() => void stop());
  const run = await bench.run();
  const token = mintToken(run.id);
  await bench.store.write((tx) => runs.update(tx, run.id, { tokenHash: hashToken(token) }));
  const env = {
    REEVE_API_KEY: token,
    REEVE_API_URL: `unix:${socketFolder(bench.backend.places)}`,
    REEVE_WAIT_SEC: '0.1',
  };
  const send = (text) => answerHook(async () => text, env);
  const hook = (hook_event_name, tool_name, tool_use_id, more) =>
    send(JSON.stringify({ hook_event_name, tool_name, tool_use_id, ...more }));
  const ledger = () => bench.store.read((db) => calls.select(db, 'ORDER BY seq'));
  return {
    ...{ bench, run, env, stop, send, hook, ledger },
    before: (tool, id, tool_input = {}) => hook('PreToolUse', tool, id, { tool_input }),
    statuses: async () => (await ledger()).map(({ tool, status }) => `${tool} ${status}`),
    async reports(operation, input) {
      await bench.store.write((tx) => runs.update(tx, run.id, { tokenHash: run.id }));
      return run.does(operation, input);
    },
    async transcribes(...entries) {
      const seen = new BuiltInCalls();
      for (const entry of entries.flat()) seen.see(entry);
      await seen.record(bench.store, run.id);
    },
  };
}

const used = (name, id, output = 'ok', isError = false) => [
  { type: 'tool_call', id, name, input: { command: 'ls' } },
  { type: 'tool_result', id, output, isError },
];

it('refuses what is forbidden or over budget, and still lets the issue be done', async () => {
  const { bench, before, statuses, reports } = await working({
    constraints: { forbiddenActions: ['write'], allowedDomains: ['example.com'] },
    budgets: { maxToolCalls: 2 },
  });
  expect(await before('Write', 'a')).toBe(`${REFUSED}: the RunSpec forbids "write" (forbiddenActions).`);
  expect(await before('WebFetch', 'b', { url: 'https://example.org/' })).toContain('allowedDomains');
  expect(await before('WebFetch', 'c', { url: 'https://docs.example.com/' })).toBeNull();
  expect(await before('Bash', 'd', { command: 'ls' })).toBeNull();
  expect(await before('Bash', 'e', { command: 'ls' })).toContain('maxToolCalls');
  expect(await before('mcp__reeve__issue_done', 'f')).toBeNull();
  expect(await statuses()).toEqual(['WebFetch running', 'Bash running']);
  expect(await bench.events('call.refused')).toHaveLength(3);
  await reports('issue_done');
  expect(await bench.status('task')).toBe('done');
});

it('records each use afresh and once, without its secrets', async () => {
  const { run, before, hook, ledger, statuses, transcribes } = await working();
  rememberSecrets(run.folder, ['hunter22']);
  await before('Bash', 'same', { command: 'login hunter22' });
  await hook('PostToolUse', 'Bash', 'same', { tool_response: `hunter22${'.'.repeat(5_000_000)}` });
  await before('Bash', 'same', { command: 'login hunter22' });
  await hook('PostToolUseFailure', 'Bash', 'same', { error: 'exit 1' });
  await before('Read', 'x'.repeat(500));
  await transcribes(
    used('Bash', 'same'),
    used('Bash', 'same'),
    used('Read', 'x'.repeat(500)),
    used('Write', 'denied', `${REFUSED}: no.`, true),
    used('mcp__reeve__call', 'own'),
  );
  expect(await statuses()).toEqual(['Bash succeeded', 'Bash failed', 'Read succeeded']);
  expect(JSON.stringify(await ledger())).not.toContain('hunter22');
  expect(JSON.stringify(await ledger()).length).toBeLessThan(10_000);
});

it('takes no built-in for progress, a stop condition or an unknown outcome', async () => {
  const { bench, run, before, hook, statuses, reports } = await working();
  await before('send_mail', 'a');
  await hook('PostToolUse', 'send_mail', 'a', { tool_response: 'ok' });
  await before('Bash', 'b');
  expect((await bench.runs())[0].evidence).toBe('none');
  await reports('issue_comment', { message: 'Started' });
  expect(await bench.status('task')).toBe('in_progress');
  expect(await bench.store.read((db) => succeededTools(db, run.jobId))).toEqual([]);
  await run.ends(FAILS);
  expect(await statuses()).toEqual(['send_mail succeeded', 'Bash failed']);
  expect(await bench.reasons()).toEqual([run.reason, 'continuation']);
  expect(await (await bench.run()).summary()).not.toContain('Receipts');
});

it('starts no further run after calls that could not be refused have passed the budget', async () => {
  const { bench, run, statuses, transcribes } = await working({ budgets: { maxToolCalls: 1 } });
  const transcript = [...used('Bash', 'item_1'), used('Bash', 'item_2')[0]];
  await transcribes(transcript);
  await transcribes(transcript);
  expect(await statuses()).toEqual(['Bash succeeded', 'Bash failed']);
  await run.ends(FAILS);
  expect(await bench.runs()).toHaveLength(1);
  expect((await bench.comments()).at(-1)).toContain('has made 2 tool calls, and may make 1 (maxToolCalls)');
});

it('fails closed', async () => {
  const { env, stop, send, before, hook, ledger } = await working();
  for (const text of ['', '{', '[]', '{"tool_name":"Bash"}']) expect(await send(text)).toContain(REFUSED);
  expect(await answerHook(async () => '{}', {})).toContain('only inside a run');
  stop();
  expect(await before('Bash', 'a')).toContain('no reconciler answered');
  expect(await hook('PostToolUse', 'Bash', 'a')).toBeNull();
  expect(await ledger()).toEqual([]);

  vi.useFakeTimers();
  const stalled = answerHook(() => new Promise(() => {}), { ...env, REEVE_WAIT_SEC: '9999' });
  vi.advanceTimersByTime(125_000);
  vi.useRealTimers();
  expect(await stalled).toContain('no answer in 125 s');
});

it.each([
  [true, `reeve issue done -m "All of it" --who 'a $b'`],
  [false, 'reeve issue done; make'],
  [false, 'reeve issue done\nmake'],
  [false, 'reeve issue done -m "$(make)"'],
  [false, 'reeve issue done > file'],
  [false, 'reeve reconcile'],
])('is %s that this shell command is only a call of Reeve: %j', (expected, command) => {
  expect(isCallOfReeve('Bash', { command })).toBe(expected);
});
