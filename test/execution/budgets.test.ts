import { describe, expect, it } from 'vitest';
import { benchTop } from '../support/bench-top.ts';
import { agent } from '../support/resources.ts';
import { fleet, task } from './specs.ts';

const tasks = ['a', 'b', 'c', 'd'].map((name) => task(name)).join('');

describe.each([
  ['an agent', (monthlyUsd) => agent('dev', 'true', { budget: { monthlyUsd } }) + tasks],
  ['the fleet', (monthlyUsd) => fleet({ budget: { monthlyUsd } }) + agent('dev', 'true') + tasks],
])('the budget of %s', (_owner, limitedTo) => {
  async function exhausted() {
    const bench = await benchTop(limitedTo(10));
    await bench.end({ usage: { costUsd: 7.99 } });
    expect(await bench.events('budget')).toEqual([]);
    await bench.end({ usage: { costUsd: 0.01 } });
    expect(await bench.events('budget')).toEqual(['budget.warning']);
    await bench.end({ usage: { costUsd: 2 } });
    expect(await bench.events('budget')).toEqual(['budget.warning', 'budget.exhausted']);
    expect(await bench.live()).toEqual([]);
    return bench;
  }

  it('warns at 80%, stops at 100%, and resumes when the limit rises', async () => {
    const bench = await exhausted();
    expect(await bench.outlook('d')).toMatchObject({
      why: expect.stringContaining('$10.00 of $10.00'),
      needsPerson: true,
    });
    await bench.commit(limitedTo(20));
    expect((await bench.run()).issue).toBe('d');
  });

  it('resumes when the month turns in UTC', async () => {
    const bench = await exhausted();
    await bench.at('2026-01-31T23:59:59Z');
    expect(await bench.live()).toEqual([]);
    await bench.at('2026-02-01T00:00:00Z');
    expect((await bench.run()).issue).toBe('d');
  });

  it('stops a live run that goes on spending past the limit, and recovers it next month', async () => {
    const bench = await benchTop(limitedTo(10));
    const run = await bench.run();
    await run.does('usage', { costUsd: 10 });
    expect(await bench.live()).toHaveLength(1);
    await run.does('usage', { costUsd: 1 });
    expect(await bench.runs()).toMatchObject([{ status: 'cancelled', costUsd: 11 }]);
    await bench.at('2026-02-01T00:00:00Z');
    await bench.pass({ sweep: true });
    expect((await bench.wakes()).at(-1)).toMatchObject({ issue: 'a', reason: 'continuation' });
  });
});
