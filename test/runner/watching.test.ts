import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { LiveOutput } from '../../src/runner/live-output.ts';
import { awakeMsUntil, tickingClock } from '../../src/system/awake-clock.ts';
import { sandbox } from '../support/index.ts';

const HOUR = 3_600_000;
const recorded = (name) =>
  readFileSync(new URL(`../adapters/transcripts/${name}.stdout`, import.meta.url), 'utf8');
const line = (event) => `${JSON.stringify(event)}\n`;

function watching(program) {
  const { dir } = sandbox({ git: false });
  const output = new LiveOutput({ config: { adapter: { type: `${program.split('-')[0]}_local` } } }, dir, 0);
  function after(text, ranMs = 0, file = 'stdout.log') {
    appendFileSync(join(dir, file), text);
    return output.look(ranMs);
  }
  return { dir, after };
}

it.each(['claude', 'codex', 'opencode', 'pi', 'pi-0.74'])(
  'counts what %s uses and sees it close, however its output is cut up',
  (program) => {
    const { after } = watching(program);
    const looks = recorded(`${program}/tool-call`)
      .match(/[\s\S]{1,97}/g)
      .map((piece) => after(piece));
    const counted = looks.flatMap(({ used }) => used?.usage.inputTokens ?? []);
    expect([...new Set(counted)]).toEqual(program === 'codex' ? [200] : [100, 200]);
    const closedAt = looks.findIndex(({ closedMs }) => closedMs !== null);
    expect(closedAt).toBe(looks.findLastIndex(({ used }) => used));
    expect(after('', 7000)).toMatchObject({ closedMs: 7000, used: null });
  },
);

it('reads nothing twice', () => {
  const { dir, after } = watching('opencode');
  const step = line({ type: 'step_finish', part: { cost: 1 } });
  after(step);
  writeFileSync(join(dir, 'stdout.log'), step.replace('1', '7'));
  expect(after(step).used.usage.costUsd).toBe(2);
});

it("counts Codex's tokens from its record of the thread, during the turn", () => {
  const { dir, after } = watching('codex');
  const id = '01a2980d-e9fc-7695-8fc7-abca89021a6c';
  const day = new Date(0x01a2980de9fc).toISOString().slice(0, 10).replaceAll('-', '/');
  writeFileSync(join(dir, 'codex-home'), dir);
  expect(after(line({ type: 'thread.started', thread_id: id })).used).toBeNull();
  mkdirSync(join(dir, 'sessions', day), { recursive: true });
  for (const input_tokens of [100, 300]) {
    const count = line({ payload: { type: 'token_count', info: { total_token_usage: { input_tokens } } } });
    expect(after(count, 0, `sessions/${day}/rollout-${id}.jsonl`).used.usage.inputTokens).toBe(input_tokens);
  }
});

it('does not take a program for closed while it waits to retry, or for a subagent', () => {
  const isClosed = ({ after }, text) => after(text).closedMs !== null;
  const pi = watching('pi');
  const turns = recorded('pi/429').split(/(?<=auto_retry_start.*\n)/);
  expect(turns.map((turn) => isClosed(pi, turn))).toEqual([false, false, false, true]);

  const claude = watching('claude');
  const task = (subtype, task_id, task_type) => line({ type: 'system', subtype, task_id, task_type });
  const result = line({ type: 'result', is_error: false });
  const parts = [
    task('task_started', 'shell', 'local_bash') + task('task_started', 'helper', 'local_agent') + result,
    task('task_notification', 'helper') + line({ type: 'system', subtype: 'init' }),
    result,
  ];
  expect(parts.map((part) => isClosed(claude, part))).toEqual([false, false, true]);
});

it('hears either stream, and does not call a capped log silent', () => {
  const { after } = watching('claude');
  expect(after('', 1000).silentMs).toBe(1000);
  expect(after('.', 2000, 'stderr.log').silentMs).toBe(0);
  expect(after('', 5000).silentMs).toBe(3000);
  expect(after('', 9000, 'stdout.tail.pending').silentMs).toBe(0);
});

it.each([
  ['no jump', 60_000, 100_000],
  ['a sleep during the run', 8 * HOUR + 60_000, 8 * HOUR + 100_000],
  ['a sleep after it', 60_000, 8 * HOUR + 100_000],
  ['a step back during it', 60_000 - HOUR, 100_000 - HOUR],
  ['a step back after it', 60_000, 100_000 - HOUR],
])('times a run of a minute, read 40 s later, through %s', (_, endedAt, wallMs) => {
  const start = { clock: 'boot', awakeMs: 500, wallMs: 0 };
  expect(awakeMsUntil(endedAt, start, { clock: 'boot', awakeMs: 100_500, wallMs })).toBe(60_000);
});

it("leaves sleep out where the system's clock runs through it", () => {
  let ms = 0;
  const read = tickingClock(() => ms);
  const readings = [1000, 8 * HOUR, 1000].map((gap) => {
    ms += gap;
    return read().awakeMs;
  });
  expect(readings).toEqual([1000, 1000, 2000]);
});
