import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { adapterFor } from '../../src/adapters/index.ts';
import { transcribe } from '../../src/adapters/transcript.ts';

const PROGRAMS = ['claude', 'codex', 'opencode', 'pi', 'pi-0.74'];

/** What a real program printed. A stream that was empty has no file. */
function recorded(program, name, stream = 'stdout') {
  const file = new URL(`transcripts/${program}/${name}.${stream}`, import.meta.url);
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}

const linesOf = (program, name) => recorded(program, name).split('\n').filter(Boolean);

async function read(program, lines, { resumed = null, ...end } = {}) {
  const config = { type: `${program.split('-')[0]}_local` };
  const reader = adapterFor(config).reader(config, resumed);
  const entries = [];
  const text = lines.map((line) => (typeof line === 'string' ? line : JSON.stringify(line)));
  for await (const entry of transcribe(reader, text)) entries.push(entry);
  return { ...reader.finish({ exitCode: 0, stderr: '', ...end }), entries };
}

const replay = (program, name, end = {}) =>
  read(program, linesOf(program, name), { stderr: recorded(program, name, 'stderr'), ...end });

function usageOf(program, requests) {
  const cost = { claude: 0.000608, codex: undefined }[program] ?? 0.000124;
  return {
    inputTokens: 100 * requests,
    cachedInputTokens: 40 * requests,
    outputTokens: 10 * requests,
    ...(program !== 'codex' && { costUsd: expect.closeTo(cost * requests, 9) }),
  };
}

describe.each(PROGRAMS)('the reader of %s', (program) => {
  it('gives the text, session, usage and transcript of a run that calls a tool', async () => {
    const { failure, summary, session, usage, entries } = await replay(program, 'tool-call');
    expect(failure).toBeNull();
    expect(summary).toMatch(/^TOOL_RESULT/);
    expect(recorded(program, 'tool-call')).toContain(`"${session.id}"`);
    expect(usage).toEqual(usageOf(program, 2));
    const [call, ...rest] = entries.filter(({ type }) => type !== 'note');
    expect(call).toMatchObject({
      type: 'tool_call',
      name: expect.stringMatching(/echo$/),
      input: { text: 'hi' },
    });
    expect(rest).toEqual([
      { type: 'tool_result', id: call.id, output: expect.stringContaining('hi'), isError: false },
      { type: 'text', text: summary },
    ]);
  });

  it('does not take a run for a success when it was cut off, or exited with an error', async () => {
    const lines = linesOf(program, 'success');
    const closing = lines.findLastIndex((line) =>
      /"type":"(result|turn\.completed|step_finish|message_end)"/.test(line),
    );
    const cut = await read(program, [...lines.slice(0, closing), lines[closing].slice(0, -9)]);
    expect(cut.failure.code).toBe('no_result');
    expect(cut.session.id).toBe((await read(program, lines)).session.id);
    expect((await read(program, lines, { exitCode: 3 })).failure.code).toBe('nonzero_exit');
  });

  it('reads the same with unknown events and stray lines anywhere', async () => {
    const lines = linesOf(program, 'tool-call');
    const clean = await read(program, lines);
    const noise = fc.oneof(
      fc.string(),
      fc.record({ type: fc.constant('from_the_future'), data: fc.jsonValue() }),
    );
    const property = fc.asyncProperty(fc.array(fc.tuple(fc.nat(lines.length), noise)), async (additions) => {
      const noisy = [...lines];
      for (const [at, line] of additions) noisy.splice(at, 0, line);
      expect(await read(program, noisy)).toEqual(clean);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it('gives a well-formed reading whatever the fields of known events hold', async () => {
    const events = ['tool-call', '429']
      .flatMap((name) => linesOf(program, name))
      .map((line) => JSON.parse(line));
    const damage = fc.infiniteStream(fc.option(fc.jsonValue({ maxDepth: 1 }), { freq: 2, nil: undefined }));
    const property = fc.asyncProperty(
      fc.shuffledSubarray(events),
      damage,
      fc.nat(6),
      async (some, values, skip) => {
        let fields = skip;
        const damaged = (key, value) =>
          key && key !== 'type' && ++fields % 3 === 0 ? values.next().value : value;
        const reading = await read(
          program,
          some.map((event) => JSON.stringify(event, damaged)),
        );
        for (const figure of Object.values(reading.usage ?? {}))
          expect(figure === null || (Number.isFinite(figure) && figure >= 0)).toBe(true);
        const texts = [reading.summary, reading.session?.id, reading.failure?.message];
        for (const text of [
          ...texts,
          ...reading.entries.flatMap(({ text, output, id }) => [text, output, id]),
        ])
          expect(typeof (text ?? '')).toBe('string');
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 60 });
  });
});

it.each([
  ['claude', '401', 1, 'auth_failed', 'auth'],
  ['claude', 'no-key', 1, 'auth_failed', 'auth'],
  ['claude', '429', 1, 'rate_limited', 'transient'],
  ['claude', '529', 1, 'provider_unavailable', 'transient'],
  ['claude', 'max-turns', 1, 'turn_limit', 'turn_limit'],
  ['claude', 'max-budget', 1, 'cost_limit', undefined],
  ['claude', 'mcp-broken', 0, undefined, undefined],
  ['claude', 'root-skip-permissions', 1, 'setup_failed', 'setup'],
  ['claude', 'sigint', 0, 'interrupted', undefined],
  ['claude', 'sigterm', 143, 'nonzero_exit', undefined],
  ['claude', 'stale-session', 1, 'stale_session', 'stale_session'],
  ['codex', '401', 1, 'auth_failed', 'auth'],
  ['codex', '429', 1, 'rate_limited', 'transient'],
  ['codex', '529', 1, 'provider_unavailable', 'transient'],
  ['codex', 'sigterm', 1, 'nonzero_exit', undefined],
  ['codex', 'stale-session', 1, 'stale_session', 'stale_session'],
  ['opencode', '401', 1, 'auth_failed', 'auth'],
  ['opencode', '429', 1, 'rate_limited', 'transient'],
  ['opencode', '529', 1, 'provider_unavailable', 'transient'],
  ['opencode', 'bad-model', 1, 'provider_error', undefined],
  ['opencode', 'permission-ask', 0, 'permission_denied', undefined],
  ['opencode', 'stale-session', 1, 'stale_session', 'stale_session'],
  ['pi', '401', 0, 'auth_failed', 'auth'],
  ['pi', '429', 0, 'rate_limited', 'transient'],
  ['pi', 'stale-session', 1, 'stale_session', 'stale_session'],
  ['pi', 'resumed-other-cwd', 0, 'stale_session', 'stale_session'],
  ['pi-0.74', '401', 0, 'auth_failed', 'auth'],
  ['pi-0.74', '429', 0, 'rate_limited', 'transient'],
  ['pi-0.74', 'stale-session', 1, 'stale_session', 'stale_session'],
])('classes %s on %s, exit %i, as %s', async (program, name, exitCode, code, kind) => {
  const { failure } = await replay(program, name, { exitCode });
  expect([failure?.code, failure?.class]).toEqual([code, kind]);
});

it("fails a run whose program could not start Reeve's own server", async () => {
  const ours = (text) => text.replaceAll('ledger', 'reeve');
  const claude = await read('claude', linesOf('claude', 'mcp-broken').map(ours));
  const codex = await read('codex', [], {
    exitCode: 1,
    stderr: ours(recorded('codex', 'mcp-broken', 'stderr')),
  });
  expect([claude.failure.code, codex.failure.code]).toEqual(['mcp_unavailable', 'mcp_unavailable']);
});

describe('usage', () => {
  it.each(['claude', 'codex', 'opencode', 'pi'])("is a resumed run's own for %s", async (program) => {
    const { session } = await replay(program, 'success');
    const second = await replay(program, 'resumed', { resumed: session });
    expect(second.session.id).toBe(session.id);
    expect(second.usage).toEqual(usageOf(program, 1));
  });

  it("keeps Codex's earlier total through a run that printed none", async () => {
    const { session } = await replay('codex', 'success');
    const killed = await read('codex', linesOf('codex', 'resumed').slice(0, -1), { resumed: session });
    expect(killed.usage).toBeUndefined();
    expect((await replay('codex', 'resumed', { resumed: killed.session })).usage).toEqual(
      usageOf('codex', 1),
    );
  });

  it('counts from zero when Codex starts a new thread in place of the one asked for', async () => {
    const resumed = { id: 'not-a-uuid', state: { input_tokens: 50, output_tokens: 5 } };
    const { session, usage } = await replay('codex', 'stale-nonuuid', { resumed });
    expect(session.id).not.toBe(resumed.id);
    expect(usage).toEqual(usageOf('codex', 1));
  });

  it("includes the request that Claude's own `usage` leaves out", async () => {
    expect((await replay('claude', 'max-budget')).usage).toEqual(usageOf('claude', 2));
  });

  it('has an unknown cost, not none, where the program has no price for its model', async () => {
    const step = { type: 'step_finish', part: { reason: 'stop', cost: 0, tokens: { input: 7, output: 1 } } };
    expect((await read('opencode', [step])).usage).toMatchObject({ inputTokens: 7, costUsd: null });
  });
});

it("takes the provider's own time to retry", async () => {
  const endedAt = 1_800_000_000_000;
  const retryAt = async (program, events) =>
    (await read(program, events, { exitCode: 1, endedAt })).failure.retryAt;
  const opencode = (header) => {
    const data = { statusCode: 429, responseHeaders: { 'retry-after': header } };
    return retryAt('opencode', [{ type: 'error', timestamp: endedAt, error: { data } }]);
  };
  expect(await opencode('90')).toBe(endedAt + 90_000);
  expect(await opencode(new Date(endedAt + 5000).toUTCString())).toBe(endedAt + 5000);
  expect(await opencode('soon')).toBeUndefined();
  const message = 'Rate limit reached. Please try again in 1.5s.';
  expect(await retryAt('codex', [{ type: 'turn.failed', error: { message } }])).toBe(endedAt + 1500);
  const limit = {
    type: 'rate_limit_event',
    rate_limit_info: { status: 'rejected', resetsAt: 1_800_003_600 },
  };
  expect(await retryAt('claude', [limit, ...linesOf('claude', '429')])).toBe(endedAt + 3_600_000);
});

it('lists the files that Codex patched, but not those it deleted or failed on', async () => {
  const patch = (status, ...changes) => ({
    type: 'item.completed',
    item: { type: 'file_change', status, changes },
  });
  const { filesWritten } = await read('codex', [
    patch('completed', { path: 'a', kind: 'add' }, { path: 'b', kind: 'delete' }),
    patch('failed', { path: 'c', kind: 'update' }),
  ]);
  expect(filesWritten).toEqual(['a']);
});
