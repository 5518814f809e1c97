import { expect, it } from 'vitest';
import { resource } from '../support/index.ts';
import { claude, PROGRAMS } from './programs.ts';
import { call, stage } from './stage.ts';

const PRICES = resource('Fleet', 'fleet', { prices: { default: { input: 1, cachedInput: 0.1, output: 2 } } });
const ONE_REQUEST_USD = 0.000124;
const asks = call('assignments', {});

it.for(PROGRAMS.filter((program) => program !== claude))(
  'stops $name in the middle of a run that has spent its budget',
  async (program, context) => {
    const box = await stage(program, context);
    box.declare({ autoRecover: false, budget: { monthlyUsd: ONE_REQUEST_USD * 1.5 } }, PRICES);
    await box.reconcile();
    expect(await box.wake(asks, asks, 'MOCK:HANG')).toMatchObject({
      status: 'cancelled',
      error: expect.stringContaining('over budget'),
      usage: { costUsd: expect.closeTo(ONE_REQUEST_USD * 2, 9) },
    });
  },
);

it('caps each run of a Claude conversation, and keeps an answer that passes the cap', async (context) => {
  const box = await stage(claude, context);
  const allow = (requests) =>
    box.declare({ autoRecover: false, budget: { monthlyUsd: claude.costUsd * requests } });
  allow(0.5);
  await box.reconcile();
  expect(await box.wake('MOCK:OK')).toMatchObject({ status: 'succeeded', summary: 'MOCK_REPLY prompts=1' });

  allow(2.5);
  await box.reconcile();
  expect(await box.wake(asks, asks, asks, asks)).toMatchObject({
    errorCode: 'cost_limit',
    usage: { costUsd: expect.closeTo(claude.costUsd * 2, 9) },
  });
});
