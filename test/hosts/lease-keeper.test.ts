import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { LeaseKeeper } from '../../src/service/lease.ts';
import { whileLeased } from '../../src/tools/leased-effector.ts';

/** A keeper of a 10 s lease, on fake timers and a store that answers only while `line.isUp`. */
async function keeper() {
  vi.useFakeTimers();
  const stateDir = mkdtempSync(join(tmpdir(), 'reeve-lease-'));
  onTestFinished(() => {
    vi.useRealTimers();
    rmSync(stateDir, { recursive: true });
  });
  const line = { isUp: true };
  const write = async () => line.isUp || Promise.reject(new Error('down'));
  const store = { write, writeAside: write, watch: () => () => {}, workAs() {} };
  const lease = new LeaseKeeper(store, { stateDir }, { name: 'a', labels: {}, capacity: null }, 10_000);
  const heard = [];
  await lease.take({ fence: (signal) => heard.push(signal), onNews: () => heard.push('news') });
  return { lease, line, heard };
}

it('stops its runs before the lease ends, and after an outage gives the others time', async () => {
  const { lease, line, heard } = await keeper();
  line.isUp = false;
  await vi.advanceTimersByTimeAsync(6900);
  expect([lease.isHeld, heard]).toEqual([true, []]);
  await vi.advanceTimersByTimeAsync(2200);
  expect([lease.isHeld, heard]).toEqual([false, ['SIGTERM', 'SIGKILL']]);

  line.isUp = true;
  await vi.advanceTimersByTimeAsync(4000);
  expect([lease.isHeld, lease.mayJudgeOthers]).toEqual([true, false]);
  await vi.advanceTimersByTimeAsync(60_000);
  expect([lease.mayJudgeOthers, heard]).toEqual([true, ['SIGTERM', 'SIGKILL', 'news']]);
});

it('sends and fires nothing on waking from a sleep past the lease', async () => {
  const { lease } = await keeper();
  const [send, fire, abandon] = [vi.fn(), vi.fn(), vi.fn()];
  const armed = await whileLeased({ arm: async () => ({ handle: '', fire, abandon }) }, lease).arm({});
  vi.setSystemTime(Date.now() + 10_000);
  const outcomes = [await whileLeased({ send }, lease).send({}), await armed.fire()];
  expect(outcomes).toMatchObject([{ effect: 'none' }, { effect: 'none' }]);
  expect([send, fire, abandon].map(({ mock }) => mock.calls.length)).toEqual([0, 0, 1]);
});
