import fc from 'fast-check';
import { expect, it } from 'vitest';
import { adapterConfig } from '../../specs/kinds/adapter.ts';
import { adapterFor } from '../../src/adapters/index.ts';
import { transcribe } from '../../src/adapters/transcript.ts';
import { connectFailure, entriesOf, outcomeOf } from '../../src/in-run/bridges/openclaw/frames.ts';

const cursor = { type: 'cursor' };
const hermes = { type: 'hermes_local' };
const olderHermes = { ...hermes, outputFormat: 'text' };
const http = { type: 'http', url: 'http://127.0.0.1/' };

async function read(fields: object, output: unknown[], exitCode: number | null, stderr = '') {
  const config = adapterConfig.parse(fields);
  const reader = adapterFor(config).reader(config, { id: 'old' });
  const lines = output.map((line) => (typeof line === 'string' ? line : JSON.stringify(line)));
  const entries = [];
  for await (const entry of transcribe(reader, lines)) entries.push(entry);
  return { entries, ...reader.finish({ exitCode, stderr }) };
}

const shell = (result: object) => ({
  type: 'tool_call',
  subtype: 'completed',
  tool_call: { shellToolCall: { args: { command: 'reeve issue done' }, result } },
});
const success = { type: 'result', is_error: false };

it.each([
  [cursor, [], 1, "Authentication required. Please run 'agent login' first", 'auth_failed'],
  [cursor, [], 1, 'Cannot use this model: nope', 'setup_failed'],
  [cursor, [{ type: 'result', is_error: true, result: 'Rate limit exceeded' }], 0, '', 'rate_limited'],
  [cursor, ['{"type":"result","is_err'], 0, '', 'no_result'],
  [cursor, [shell({ success: {} })], 1, 'session file not found', 'nonzero_exit'],
  [cursor, [shell({ rejected: {} }), success], 0, '', 'permission_denied'],
  [cursor, [shell({ success: {} }), shell({ rejected: {} }), success], 0, '', undefined],
  [hermes, [{ type: 'result', exit_code: 1, error: 'Error code: 401' }], 1, '', 'auth_failed'],
  [hermes, [{ type: 'result', exit_code: 1, error: 'max_iterations reached' }], 1, '', 'turn_limit'],
  [hermes, [{ type: 'result', exit_code: 1, error: 'HTTP 503' }], 0, '', 'provider_unavailable'],
  [hermes, [], 2, 'hermes: error: unrecognized arguments: --format stream-json', 'setup_failed'],
  [olderHermes, ['I hit a rate limit in your code'], 1, '', 'nonzero_exit'],
  [http, [{ type: 'note', text: 'answered 202' }], 143, '', 'nonzero_exit'],
])('classes the ending of %j after %j, exit %i and %j', async (fields, output, exitCode, stderr, code) => {
  expect((await read(fields, output, exitCode, stderr)).failure?.code).toBe(code);
});

it.each([
  ['their ids', (id) => ({ name: 'search', tool_call_id: id }), 'bca'],
  ['their names', (id) => ({ name: id }), 'bca'],
  ['their order', () => ({ name: 'search' }), 'abc'],
])("pairs the results of Hermes's parallel calls by %s", async (_, told, order) => {
  const uses = [...'abc'].map((id) => ({ type: 'tool_use', ...told(id), input: id }));
  const results = [...order].map((id) => ({ type: 'tool_result', ...told(id), output: id }));
  const { entries } = await read(hermes, [...uses, ...results], 0);
  const inputOf = ({ id }) => entries.find((entry) => entry.id === id).input;
  expect(entries.slice(3).map(inputOf)).toEqual([...order]);
});

it('does not take prose for the id of a Hermes session', async () => {
  expect(
    (await read(olderHermes, [], 1, 'session_id: from a previous run is needed')).session,
  ).toBeUndefined();
});

it('reads any output without throwing, and yields only sound figures', async () => {
  const keys =
    `message content text tool_call shellToolCall writeToolCall args result success rejected path command usage
    tokens input inputTokens costUsd session_id error failure class is_error payload payloads data meta`.split(
      /\s+/,
    );
  const key = fc.constantFrom(...keys, '__proto__', 'toString');
  const leaf = fc.oneof(fc.constantFrom(null, true, -1, 1e308, 0.5), fc.nat(), fc.string());
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(key, tie('value'), { maxKeys: 5 }),
    ),
  }));
  const type = fc.constantFrom(
    ...'system assistant tool_call tool_use tool_result text note result new'.split(' '),
  );
  const event = fc
    .tuple(fc.dictionary(key, value), type, fc.constantFrom('init', 'started', 'completed'))
    .map(([fields, type, subtype]) => ({ ...fields, type, subtype }));
  const line = fc.oneof(
    event,
    event,
    fc.string(),
    event.map((whole) => JSON.stringify(whole).slice(0, -3)),
  );
  const program = fc.constantFrom(cursor, hermes, olderHermes, http);

  await fc.assert(
    fc.asyncProperty(
      program,
      fc.array(line),
      fc.constantFrom(0, 1, null),
      async (fields, output, exitCode) => {
        const { usage = {}, summary = '', entries } = await read(fields, output, exitCode);
        expect(typeof summary).toBe('string');
        for (const amount of Object.values(usage)) expect(amount ?? 0).toBeGreaterThanOrEqual(0);
        for (const entry of entries) if ('text' in entry) expect(typeof entry.text).toBe('string');
        for (const frame of output.filter((item) => typeof item !== 'string')) {
          expect(entriesOf(frame, 'run')).toEqual([]);
          expect(outcomeOf(frame).failure).not.toBeNull();
          expect(connectFailure(frame).class).toBeDefined();
        }
      },
    ),
    { seed: 5, numRuns: 150 },
  );
});
