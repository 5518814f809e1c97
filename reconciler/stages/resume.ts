import { getAgent } from '../../state/tables/agents.ts';
import { queuedRuns, type Run } from '../../state/tables/runs.ts';
import { changeRun } from '../enforce.ts';
import { observeIssue, observeWorld } from '../observe.ts';
import type { Ports } from '../ports.ts';
import { neverRan } from '../rules/settle.ts';
import { checkAtGate } from '../rules/start.ts';
import { coverageOf } from '../scope.ts';
import { forEachRun, settleRun } from './reap.ts';

/** Starts this reconciler's queued runs. Resolves to whether every one has started, or waits for its clone. */
export async function launchQueuedRuns(ports: Ports): Promise<boolean> {
  const { queued, covers } = await ports.store.read(async (db) => ({
    queued: await queuedRuns(db, ports.runner.owner),
    covers: await coverageOf(ports.scope, db),
  }));
  const started = await forEachRun(queued, (run) =>
    covers(run) || run.stopRequest !== null ? launch(ports, run) : putBack(ports, run),
  );
  return started.every(Boolean);
}

async function putBack({ store }: Ports, seen: Run): Promise<false> {
  const reason = 'its reconciler is gone, and the one that found it works on other issues';
  await changeRun(store, seen, (run) => [{ type: 'defer_run', run, reason }]);
  return false;
}

/** The command starts only once its identity is stored, so no process can run that no reconciler knows. */
async function launch(ports: Ports, seen: Run): Promise<boolean> {
  const { store, runner, crashPoint } = ports;
  crashPoint('run:queued');
  const gate =
    seen.stopRequest === null ? await runner.prepare(seen) : { code: 'cancelled', message: seen.stopRequest };
  if (gate === null) return true;
  if ('code' in gate) {
    // What a person's own environment lacks says nothing of the daemon's.
    await settleRun(ports, seen, neverRan(ports.scope ? { ...gate, isOfIssue: true } : gate));
    return false;
  }

  let stored = false;
  try {
    crashPoint('run:spawned');
    let starts = false;
    const isChanged = await changeRun(store, seen, async (run, db) => {
      const view = run.issue === null ? null : await observeIssue(db, run.issue);
      const agent = view?.agent?.name === run.agent ? view.agent : await getAgent(db, run.agent);
      const actions = checkAtGate(run, agent, view, await observeWorld(db), gate);
      starts = actions.some((action) => action.type === 'start_run');
      return actions;
    });
    // A write may be run twice, and find the second time that the run is no longer this one's to start.
    stored = isChanged && starts;
  } finally {
    if (!stored) gate.abandon();
  }
  if (!stored) return false;
  crashPoint('run:identified');
  // A host that was frozen here may have lost the run since. If it has not, the run is queued again.
  if (ports.lease?.isHeld === false) {
    gate.abandon();
    return false;
  }
  gate.open();
  crashPoint('run:started');
  return true;
}
