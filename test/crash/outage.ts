import { openStore } from '../../state/open.ts';
import { agent, issue, sandbox } from '../support/index.ts';
import { records } from '../sync/fleet.ts';

/** Notes each start with its pid, and ends when the test writes `go`. */
export const WAITS = 'echo $$ >> starts; until [ -e go ]; do sleep 0.02; done';

/** A repository with one agent and its issue `task`, for reconcilers that are real processes. */
export function oneTask(script: string, spec = {}) {
  const box = sandbox();
  box.commit({
    'specs/all.yaml': agent('worker', script, spec) + issue('task', { assigneeAgent: 'worker' }),
  });
  return {
    ...box,
    starts: () => (box.exists('starts') ? box.read('starts').split('\n').filter(Boolean).map(Number) : []),
    crashAt: (point: string, env = {}) =>
      box.reeve('reconcile --once', { env: { ...env, REEVE_CRASH_AT: point } }),
    stored: (stateDir = '.reeve') => stored(box.path(stateDir)),
  };
}

export async function stored(stateDir: string, name = 'task') {
  const store = await openStore(`${stateDir}/reeve.db`);
  const { runs, issue, comments } = records(store);
  const found = { runs: await runs(), issue: await issue(name), comments: await comments() };
  await store.close();
  return found;
}
