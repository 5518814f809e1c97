import assert from 'node:assert/strict';
import type { Bench, Comparison } from './harness.ts';

/** What cron pays each minute for a repository whose work is done. */
export default function idlePass({ exec, reeve, commit }: Bench): Comparison {
  reeve('init');
  commit();
  reeve('reconcile', '--once');
  const runStatuses = () =>
    JSON.parse(reeve('get', 'runs', '-o', 'json')).map(({ status }: { status: string }) => status);
  return {
    subject: { label: 'reeve reconcile --once, with nothing to do', run: () => reeve('reconcile', '--once') },
    baseline: { label: 'node -e 0', run: () => exec(process.execPath, '-e', '0') },
    maxRatio: 3,
    rounds: 31,
    verify: () => assert.deepEqual(runStatuses(), ['succeeded']),
  };
}
