import { expect, it } from 'vitest';
import { until } from '../support/until.ts';
import { oneTask, WAITS } from './outage.ts';

it('does not read an outage as a step that is over', async () => {
  // The checkpoint begins to wait after the step does, so once it has given up the step has outlasted that limit.
  const box = oneTask(`export REEVE_WAIT_SEC=0.1; ${WAITS}
    (sleep 0.5; reeve checkpoint; touch outlasted) &
    if reeve step start crawl; then echo crawl >> ran && reeve step done crawl; fi; wait`);
  const first = box.start('reconcile --once');
  await until(() => box.starts().length > 0);
  await first.kill();
  box.write({ go: '' });
  await until(() => box.exists('outlasted'));
  await box.json('issue comment task -m Remark --no-wake');
  await box.json('reconcile --once');
  expect(await box.stored()).toMatchObject({ runs: [{ status: 'succeeded' }], issue: { status: 'done' } });
  expect(box.read('ran')).toBe('crawl\n');
  expect(await box.json('get wakes')).toHaveLength(1);
});
