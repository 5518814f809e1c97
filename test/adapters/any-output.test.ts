import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { connectFailure, entriesOf, outcomeOf } from '../../src/in-run/bridges/openclaw/frames.ts';
import { verdictOf } from '../../src/in-run/bridges/verdict.ts';
import { collectRun } from '../../src/runner/collect.ts';
import { benchTop } from '../support/bench-top.ts';
import { damaged } from '../support/damage.ts';
import { resource } from '../support/resources.ts';
import { recording } from './openclaw/fake-gateway.ts';

const parsed = (text) =>
  text
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
const recorded = (program) =>
  parsed(readFileSync(new URL(`transcripts/${program}/tool-call.stdout`, import.meta.url), 'utf8'));

const shell = { shellToolCall: { args: { command: 'ls' }, result: { success: { stdout: 'a' } } } };
const BRIDGE = [
  { type: 'tool_call', id: 'c', name: 'exec', input: { command: 'ls' } },
  { type: 'tool_result', id: 'c', output: 'a', isError: false },
  { type: 'result', failure: null, summary: 'Done', model: 'm', usage: { inputTokens: 1, costUsd: 1 } },
];

/** Each adapter that reads events, with those of a run that calls a tool. */
const PROGRAMS = [
  ...['claude', 'codex', 'opencode', 'pi'].map((program) => [
    { type: `${program}_local` },
    recorded(program),
  ]),
  [
    { type: 'cursor' },
    [
      { type: 'system', subtype: 'init', session_id: 's', model: 'm' },
      ...['started', 'completed'].map((subtype) => ({
        type: 'tool_call',
        subtype,
        call_id: 'c',
        tool_call: shell,
      })),
      { type: 'result', is_error: false, result: 'Done', usage: { inputTokens: 1, outputTokens: 1 } },
    ],
  ],
  [
    { type: 'hermes_local' },
    [
      { type: 'tool_use', name: 'terminal', input: { command: 'ls' } },
      { type: 'tool_result', name: 'terminal', output: 'a' },
      { type: 'result', session_id: 's', exit_code: 0, text: 'Done', tokens: { input: 1, output: 1 } },
    ],
  ],
  [{ type: 'http', url: 'http://127.0.0.1/' }, BRIDGE],
  [{ type: 'openclaw_gateway', url: 'ws://127.0.0.1/' }, BRIDGE],
];

const print = (events, replacer) => events.map((event) => `${JSON.stringify(event, replacer)}\n`).join('');
const withHalves = (_, value) => (typeof value === 'number' && value >= 1 ? value + 0.5 : value);
const marked = (key, value) =>
  ['input', 'args', 'arguments'].includes(key) && typeof value === 'object' ? { deep: 'DEEP' } : value;
const deepened = (events) =>
  print(events, marked).replaceAll('"DEEP"', '['.repeat(20_000) + ']'.repeat(20_000));

// PostgreSQL is the stricter store.
it('settles a run of each adapter, whatever its events hold', async () => {
  const agents = PROGRAMS.map(([adapter]) =>
    resource('Agent', adapter.type, { adapter, autoRecover: false }),
  );
  const bench = await benchTop(agents.join(''), undefined, 'postgres');

  for (const [{ type }, events] of PROGRAMS) {
    async function settle(output) {
      await bench.operator('wake', { agent: type });
      const run = await bench.run();
      writeFileSync(join(run.folder, 'stdout.log'), output);
      await run.ends(await collectRun(run, run.folder, bench.store));
      expect(await bench.live(), type).toEqual([]);
      return (await bench.runs()).at(-1);
    }
    expect((await settle(print(events, withHalves))).inputTokens, type).toSatisfy(Number.isInteger);
    expect((await settle(deepened(events))).inputTokens, type).toBeGreaterThan(0);
    const some = fc.array(damaged(events), { minLength: 60, maxLength: 60 });
    for (const sample of fc.sample(some, { seed: 1, numRuns: 2 })) await settle(print(sample));
  }
});

it("reads a gateway's frames whatever their fields hold", () => {
  const frames = readdirSync(new URL('openclaw/frames', import.meta.url))
    .sort()
    .flatMap((name) => recording(name.replace('.jsonl', '')).map(({ frame }) => frame));
  const property = fc.property(damaged(frames), (frame) => {
    const { failure, summary, model, usage } = outcomeOf(frame);
    const entries = entriesOf(frame, 'run-3').flatMap(({ id, name, output }) => [id, name ?? output]);
    for (const text of [
      failure?.message ?? '',
      summary ?? '',
      model ?? '',
      connectFailure(frame).message,
      ...entries,
    ])
      expect(text).toBeTypeOf('string');
    for (const amount of Object.values(usage)) expect(amount ?? 0).toBeGreaterThanOrEqual(0);
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

it('takes a verdict from the last line of any reply, and from no other', () => {
  const account = fc.string({ unit: fc.constantFrom('REEVE: done', 'REEVE: blocked', '\n', '*', ' ', 'é') });
  const property = fc.property(account, (text) => {
    expect(verdictOf(`${text}\nREEVE: review\n`).operation).toBe('issue_review');
    expect(verdictOf(`${text}\nThat is all.`)).toBeNull();
  });
  fc.assert(property, { seed: 3, numRuns: 100 });
});
