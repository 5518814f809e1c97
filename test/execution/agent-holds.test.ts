import { describe, expect, it } from 'vitest';
import { fleetStatus } from '../../src/views/status.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { benchTop, FAILS, failsAs, HOUR, MINUTE } from '../support/bench-top.ts';
import { agent, resource } from '../support/resources.ts';
import { fleet, task } from './specs.ts';

const DAY = 24 * HOUR;
const NO_LOGIN = failsAs('auth');
const OUTAGE = failsAs('transient', { code: 'provider_unavailable' });
const limit = (retryAt) => failsAs('transient', { code: 'rate_limited', retryAt });
const USED_UP = failsAs('transient', { code: 'rate_limited', isUsageLimit: true });
const ONCE = resource('RunSpec', 'once', { objective: 'Go', budgets: { maxRuns: 1 } });

const queue = (count, spec = {}, more = {}) =>
  agent('dev', 'true', spec) +
  fleet({ notifications: { team: { url: 'http://127.0.0.1/' } } }) +
  Array.from({ length: count }, (_, at) => task(`i${at}`, 'dev', more)).join('');

const statuses = async (bench) => (await bench.issues()).map(({ status }) => status);
const blocked = async (bench) =>
  (await bench.issues()).filter(({ status }) => status === 'blocked').map(({ name }) => name);
const needs = async (bench) =>
  (await bench.store.read(fleetStatus)).needsPerson.filter(({ kind }) => kind === 'agent');
const told = async (bench) =>
  (await bench.store.read((db) => notifications.select(db, 'ORDER BY seq'))).map(({ event }) => event);

/** Ends every run, and those that follow at once, in one way. Resolves to how many there were. */
async function endAll(bench, result = {}) {
  let count = 0;
  for (let live = await bench.live(); live[0]; live = await bench.live(), count++)
    await (await bench.run(live[0].issue ?? undefined)).ends(result);
  return count;
}

async function failFor(bench, days, result) {
  let count = await endAll(bench, result);
  for (let day = 0; day < days; day++) {
    await bench.after(DAY);
    count += await endAll(bench, result);
  }
  return count;
}

describe('a usage limit', () => {
  it('stops the queue until the stated time, six days off, and needs nobody', async () => {
    const bench = await benchTop(queue(5));
    const reset = bench.now() + 6 * DAY;
    expect(await endAll(bench, limit(reset))).toBe(1);
    await bench.at(reset - 1);
    expect(await bench.live()).toEqual([]);
    expect(await bench.store.read(fleetStatus)).toMatchObject({
      counts: { agents: { held: 1 }, needsPerson: 0 },
    });
    expect((await bench.outlook('i3')).next).toContain(new Date(reset).toISOString());
    await bench.at(reset);
    expect(await endAll(bench)).toBe(5);
    expect(await statuses(bench)).toEqual(Array(5).fill('done'));
    expect(await told(bench)).toEqual(['agent.held', 'agent.released']);
  });

  it.each([
    ['resume', (bench) => bench.operator('resume', { agent: 'dev' })],
    ['an edit', (bench) => bench.commit(queue(2, { adapter: { env: { KEY: 'another' } } }))],
    ["a person's wake that succeeds", (bench) => bench.operator('wake', { agent: 'dev', issue: 'i1' })],
  ])('ends early with %s, also for the issue that met it', async (_, lift) => {
    const bench = await benchTop(queue(2));
    await bench.end(limit(bench.now() + DAY));
    await lift(bench);
    await endAll(bench);
    expect(await statuses(bench)).toEqual(['done', 'done']);
  });

  it('takes no run from the job that met it', async () => {
    const bench = await benchTop(queue(1, {}, { runSpec: 'once' }) + ONCE);
    await bench.end(limit(bench.now() + DAY));
    await bench.after(DAY);
    await endAll(bench);
    expect(await statuses(bench)).toEqual(['done']);
  });

  it('needs a person at once if no end is stated, and is outlasted by the only issue', async () => {
    const bench = await benchTop(queue(1, {}, { runSpec: 'once' }) + ONCE);
    await bench.end(USED_UP);
    expect(await needs(bench)).toHaveLength(1);
    expect(await failFor(bench, 6, USED_UP)).toBe(6);
    await bench.after(DAY);
    await endAll(bench);
    expect([await statuses(bench), await needs(bench)]).toEqual([['done'], []]);
    expect(await told(bench)).toEqual(['agent.held', 'agent.released']);
  });

  it('is tried a bounded number of times if it never ends', async () => {
    expect(await failFor(await benchTop(queue(1)), 15, USED_UP)).toBe(1 + 12);
  });

  it('is not believed for ever when each stated time is wrong', async () => {
    const bench = await benchTop(queue(8));
    for (let round = 0; round < 10; round++) {
      await endAll(bench, limit(bench.now() + 1000));
      await bench.after(1000);
    }
    expect(await bench.runs()).toHaveLength(4);
  });

  it('is probed by one run at a time if it may be a rate limit, and needs a person once it has lasted', async () => {
    const bench = await benchTop(queue(8, { maxConcurrentRuns: 3 }));
    expect(await endAll(bench, limit())).toBe(3);
    expect([await needs(bench), await told(bench)]).toEqual([[], []]);
    expect(await failFor(bench, 4, limit())).toBe(4);
    expect(await needs(bench)).toMatchObject([{ name: 'dev', why: expect.stringContaining('usage limit') }]);
    await bench.after(DAY);
    await bench.end();
    expect(await bench.live()).toHaveLength(3);
  });
});

it('holds an agent for an outage only at the third failure in a row', async () => {
  const bench = await benchTop(queue(6));
  expect(await endAll(bench, OUTAGE)).toBe(3);
  await bench.after(3 * MINUTE);
  expect(await endAll(bench)).toBe(6);
});

describe('a refused login', () => {
  it('blocks one issue, is probed a bounded number of times, and spends no budget', async () => {
    const bench = await benchTop(queue(4, { maxConcurrentRuns: 2 }, { runSpec: 'once' }) + ONCE);
    expect(await failFor(bench, 15, NO_LOGIN)).toBe(2 + 12);
    expect(await blocked(bench)).toEqual(['i0']);
    expect(await needs(bench)).toMatchObject([{ next: expect.stringMatching(/stopped.*reeve resume dev/) }]);
    expect(await told(bench)).toEqual(['issue.blocked', 'agent.held', 'agent.held']);
    await bench.operator('resume', { agent: 'dev' });
    await endAll(bench);
    expect(await statuses(bench)).toEqual(Array(4).fill('done'));
  });

  it('is probed by the blocked issue in the very pass that empties its line', async () => {
    const bench = await benchTop(queue(2));
    await bench.end(NO_LOGIN);
    bench.setClock(bench.now() + HOUR);
    await bench.commit(queue(1) + task('i1', 'dev', { blockedBy: ['i0'] }));
    expect(await bench.live()).toMatchObject([{ issue: 'i0' }]);
  });

  it('is probed by the blocked issue if there is no other, which is announced once', async () => {
    const bench = await benchTop(queue(1));
    expect(await failFor(bench, 2, NO_LOGIN)).toBe(3);
    expect(await bench.outlook('i0')).toMatchObject({ next: expect.stringContaining('by itself') });
    expect(await bench.comments()).toHaveLength(1);
    await bench.after(DAY);
    await bench.end();
    expect(await bench.status('i0')).toBe('done');
    expect(await told(bench)).toEqual(['issue.blocked', 'agent.held', 'agent.released']);
  });

  it.each([
    ['issue_retry', { issue: 'i0' }],
    ['issue_comment', { issue: 'i0', message: 'Logged in' }],
    ['wake', { agent: 'dev', issue: 'i0' }],
  ])('is tried at once after %s', async (operation, input) => {
    const bench = await benchTop(queue(2));
    await bench.end(NO_LOGIN);
    await bench.operator(operation, input);
    expect(await endAll(bench)).toBe(2);
  });

  it('leaves blocked an issue whose retry may repeat an effect', async () => {
    const bench = await benchTop(queue(2, { autoRecover: false }));
    await bench.end(NO_LOGIN);
    await bench.after(HOUR);
    expect(await endAll(bench)).toBe(1);
    expect(await statuses(bench)).toEqual(['blocked', 'done']);
  });

  it('holds no agent that was edited while the run was live', async () => {
    const bench = await benchTop(queue(2));
    await bench.commit(queue(2, { adapter: { env: { KEY: 'another' } } }));
    await bench.end(NO_LOGIN);
    expect(await endAll(bench)).toBe(2);
  });

  it('becomes the fault of an issue that alone meets it', async () => {
    const bench = await benchTop(queue(1));
    for (let round = 0; round < 8; round++) {
      await endAll(bench, NO_LOGIN);
      await bench.operator('resume', { agent: 'dev' });
    }
    expect(await bench.runs()).toHaveLength(6);
    expect(await blocked(bench)).toEqual(['i0']);
  });
});

describe('runs with no issue', () => {
  const timed = agent('dev', 'true', { heartbeat: { intervalSec: 10 } });

  it('hold their agent for a person at the third failure in a row, until a probe succeeds', async () => {
    const bench = await benchTop(timed);
    for (const result of [FAILS, FAILS, {}, FAILS, FAILS, FAILS]) {
      expect(await needs(bench)).toEqual([]);
      await bench.after(10_000);
      await bench.end(result);
    }
    expect(await needs(bench)).toMatchObject([{ why: 'agent dev keeps failing: exit code 1' }]);
    await bench.after(MINUTE);
    expect(await bench.live()).toEqual([]);
    await bench.after(MINUTE);
    await bench.end();
    expect(await needs(bench)).toEqual([]);
  });

  it('wait out a set-up fault, and are its probe', async () => {
    const bench = await benchTop(agent('dev', 'true'));
    await bench.operator('wake', { agent: 'dev' });
    await bench.end(failsAs('setup'));
    await bench.after(HOUR);
    expect([await endAll(bench), await needs(bench)]).toEqual([1, []]);
  });

  it('are bounded by maxRuns, though progress renews their retries', async () => {
    const bench = await benchTop(agent('dev', 'true'));
    await bench.operator('wake', { agent: 'dev' });
    for (let state = 0; state < 20; state++) {
      await (await bench.run()).does('checkpoint', { state });
      await bench.end(failsAs('transient'));
      await bench.after(3 * MINUTE);
    }
    expect(await bench.live()).toEqual([]);
  });
});

it("retries all of an agent's blocked issues, and names those that it leaves", async () => {
  const bench = await benchTop(queue(1, { autoRecover: false }));
  await bench.end(FAILS);
  await bench.commit(queue(3) + task('parked', 'dev', { status: 'blocked' }));
  await endAll(bench, FAILS);
  expect(await bench.operator('issue_retry', { agent: 'dev' })).toMatchObject({
    retried: ['i1', 'i2'],
    leftOut: [
      { issue: 'i0', why: expect.stringContaining('may repeat an effect') },
      { issue: 'parked', why: expect.stringContaining('a person or git') },
    ],
  });
  expect(await blocked(bench)).toEqual(['i0', 'parked']);
  await expect(bench.operator('issue_retry', { agent: 'dev', fresh: true })).rejects.toThrow('one issue');
});
