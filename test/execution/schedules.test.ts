import { afterEach, describe, expect, it, vi } from 'vitest';
import { observeWorld } from '../../reconciler/observe.ts';
import { fireTimer, needsWorkToWake } from '../../reconciler/rules/timers.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { slots } from '../../state/tables/routines.ts';
import { benchTop, HOUR, MINUTE } from '../support/bench-top.ts';
import { agent, issue, resource } from '../support/resources.ts';

const dev = agent('dev', 'true');
const routine = (cron, spec = {}) =>
  dev + resource('Routine', 'r', { cron, issue: { title: 'Chore' }, ...spec });
/** The slots that made an issue, as `MMDD-HHMM` in UTC. */
const fired = async (bench) => (await bench.issues()).map(({ name }) => name.slice(6, -2));
const outcomes = async (bench) =>
  (await bench.store.read((db) => slots.select(db, 'ORDER BY slot_at'))).map(({ outcome }) => outcome);

afterEach(() => vi.unstubAllEnvs());

describe('a timer', () => {
  const ticking = agent('dev', 'true', { heartbeat: { intervalSec: 60 } });

  it('fires once after downtime, and keeps its beat', async () => {
    const bench = await benchTop(ticking);
    await bench.after(1000 * MINUTE + 30_000);
    await bench.end();
    await bench.after(29_999);
    expect(await bench.reasons()).toEqual(['timer']);
    await bench.after(1);
    expect(await bench.reasons()).toEqual(['timer', 'timer']);
  });

  it('is not silenced by a clock that steps far back', async () => {
    const bench = await benchTop(ticking);
    await bench.after(-24 * HOUR);
    await bench.after(MINUTE);
    expect(await bench.reasons()).toEqual(['timer']);
  });

  it('skips a model agent with no open work, unless it has wakeWhenIdle', async () => {
    const bench = await benchTop(ticking);
    bench.setClock(bench.now() + MINUTE);
    const [script, world] = await bench.store.read(async (db) => [
      await getAgent(db, 'dev'),
      await observeWorld(db),
    ]);
    const model = (wakeWhenIdle) => ({
      spec: { adapter: { type: 'claude_local' }, heartbeat: { wakeWhenIdle } },
    });
    expect([script, model(false), model(true)].map(needsWorkToWake)).toEqual([false, true, false]);
    expect(fireTimer(script, true, world)[1].skip).toContain('no open work');
  });
});

describe('a Routine', () => {
  it('fires a slot once when passes overlap', async () => {
    const bench = await benchTop(routine('@hourly', { issue: { title: 'Chore', assigneeAgent: 'dev' } }));
    bench.setClock('2026-01-10T01:00:00Z');
    await Promise.all(
      [1, 2, 3].map(() => bench.newReconciler().pass({ sync: true, schedules: true, sweep: true })),
    );
    expect(await fired(bench)).toEqual(['0110-0100']);
    expect(await bench.runs()).toHaveLength(1);
  });

  it.each(['slots', 'issues'])(
    'neither loses nor doubles a slot when a pass dies writing to %s',
    async (table) => {
      const bench = await benchTop(routine('@hourly'));
      const sql = (statement) => bench.store.write((tx) => tx.run(statement));
      const [spoil, mend] = bench.store.isShared
        ? [
            `ALTER TABLE ${table} ADD CONSTRAINT died CHECK (false)`,
            `ALTER TABLE ${table} DROP CONSTRAINT died`,
          ]
        : [
            `CREATE TRIGGER die BEFORE INSERT ON ${table} BEGIN SELECT RAISE(ABORT, 'died'); END`,
            'DROP TRIGGER die',
          ];
      await sql(spoil);
      await expect(bench.after(HOUR)).rejects.toThrow('died');
      await sql(mend);
      await bench.pass();
      expect([await fired(bench), await outcomes(bench)]).toEqual([['0110-0100'], ['fired']]);
    },
  );

  it.each([
    [{ catchUp: 'latest' }, ['0110-0929']],
    [{ catchUp: 'none' }, []],
    [{ catchUp: 'all', maxCatchUp: 3 }, ['0110-0927', '0110-0928', '0110-0929']],
  ])('catches up on a hundred thousand missed slots with %j', async (spec, expected) => {
    const bench = await benchTop(routine('0-29 * * * *', spec), '2025-08-01T00:00:00Z');
    await bench.at('2026-01-10T09:45:00Z');
    expect(await fired(bench)).toEqual(expected);
    await bench.at('2026-01-10T10:00:10Z');
    expect(await fired(bench)).toEqual([...expected, '0110-1000']);
  });

  describe.each([
    ['a repeated hour', '30 1 * * *', '2026-11-01T04:10:00Z', ['1101-0530']],
    [
      'a repeated hour, hourly',
      '30 * * * *',
      '2026-11-01T04:10:00Z',
      ['1101-0430', '1101-0530', '1101-0630', '1101-0730'],
    ],
    ['a skipped hour', '30 2 * * *', '2026-03-08T05:10:00Z', ['0308-0730']],
  ])('across %s', (_change, cron, start, expected) => {
    const inNewYork = (title) =>
      routine(cron, { timezone: 'America/New_York', catchUp: 'all', issue: { title } });

    it.each([
      ['one pass afterwards', 1, false],
      ['passes throughout', 16, false],
      ['an edit at every pass', 16, true],
    ])('fires each slot once, with %s', async (_how, passes, edits) => {
      const bench = await benchTop(inNewYork('Chore'), start);
      for (let n = 0; n < passes; n++) {
        await bench.after((4 * HOUR) / passes);
        if (edits) await bench.commit(inNewYork(`Chore ${n}`));
      }
      expect(await fired(bench)).toEqual(expected);
    });
  });

  it.each(['Pacific/Kiritimati', 'America/Los_Angeles'])("ignores the host's time zone %s", async (zone) => {
    vi.stubEnv('TZ', zone);
    expect(new Date().getTimezoneOffset()).not.toBe(0);
    const bench = await benchTop(routine('0 9 * * *', { timezone: 'Asia/Kolkata' }));
    await bench.after(24 * HOUR);
    expect(await fired(bench)).toEqual(['0110-0330']);
  });

  it('repeats no slot when the clock steps back, even if it is edited then', async () => {
    const bench = await benchTop(routine('@hourly'));
    await bench.after(HOUR);
    await bench.after(-3 * HOUR);
    await bench.commit(routine('0 * * * *'));
    for (const _ of [1, 2, 3, 4]) await bench.after(HOUR);
    expect(await fired(bench)).toEqual(['0110-0100', '0110-0200']);
  });

  it.each([
    ['coalesce', 'coalesced', 2],
    ['skip', 'skipped', 2],
    ['allow', 'fired', 3],
  ])('with overlap: %s has a slot %s while an earlier issue runs', async (overlap, outcome, made) => {
    const bench = await benchTop(
      routine('* * * * *', { overlap, issue: { title: 'Chore', assigneeAgent: 'dev' } }),
    );
    await bench.after(MINUTE);
    await bench.after(MINUTE);
    await bench.end();
    await bench.after(MINUTE);
    expect(await outcomes(bench)).toEqual(['fired', outcome, 'fired']);
    expect(await bench.issues()).toHaveLength(made);
  });

  it('follows an edited schedule from when it is applied', async () => {
    const bench = await benchTop(routine('0 12 * * *'));
    await bench.after(5 * HOUR);
    await bench.commit(routine('0 3,6 * * *', { catchUp: 'all' }));
    await bench.after(10 * HOUR);
    expect(await fired(bench)).toEqual(['0110-0600']);
  });

  it.each([
    ['paused', routine('@hourly', { paused: true })],
    ['removed', dev],
  ])('makes nothing while %s, and does not make up for it', async (_state, stopped) => {
    const bench = await benchTop(routine('@hourly', { catchUp: 'all' }));
    await bench.after(HOUR);
    await bench.commit(stopped);
    await bench.after(3 * HOUR);
    await bench.commit(routine('@hourly', { catchUp: 'all' }));
    await bench.after(HOUR);
    expect(await fired(bench)).toEqual(['0110-0100', '0110-0500']);
  });

  it('fires no slot of a pause during which no pass ran', async () => {
    const bench = await benchTop(routine('@hourly', { catchUp: 'all', paused: true }));
    bench.setClock(bench.now() + 3 * HOUR);
    await bench.commit(routine('@hourly', { catchUp: 'all' }));
    await bench.after(HOUR);
    expect(await fired(bench)).toEqual(['0110-0400']);
  });

  it.each([
    ['resumed', resource('Fleet', 'all', { paused: false })],
    ['removed', ''],
    ['replaced', resource('Fleet', 'other', {})],
  ])("fires no slot of a Fleet's pause during which no pass ran, once it is %s", async (_how, fleet) => {
    const hourly = routine('@hourly', { catchUp: 'all' });
    const bench = await benchTop(hourly + resource('Fleet', 'all', { paused: true }));
    bench.setClock(bench.now() + 3 * HOUR);
    await bench.commit(hourly + fleet);
    await bench.after(HOUR);
    expect(await fired(bench)).toEqual(['0110-0400']);
  });

  it("goes on when an issue already has its slot's name", async () => {
    const bench = await benchTop(routine('@hourly') + issue('r-20260110-010000'));
    await bench.after(HOUR);
    await bench.after(HOUR);
    expect(await outcomes(bench)).toEqual(['coalesced', 'fired']);
  });
});
