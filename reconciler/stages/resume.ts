import { getAgent } from '../../state/tables/agents.ts';
import { liveRuns, type Run } from '../../state/tables/runs.ts';
import { changeRun } from '../enforce.ts';
import { observeIssue, observeWorld } from '../observe.ts';
import type { Ports } from '../ports.ts';
import { neverRan } from '../rules/settle.ts';
import { checkAtGate } from '../rules/start.ts';
import { forEachRun, settleRun } from './reap.ts';

/** Starts this reconciler's queued runs. Resolves to whether every one of them started. */
export async function launchQueuedRuns(ports: Ports): Promise<boolean> {
  const live = await ports.store.read(liveRuns);
  const queued = live.filter((run) => run.status === 'queued' && run.owner === ports.runner.owner);
  return (await forEachRun(queued, (run) => launch(ports, run))).every(Boolean);
}

/** The command starts only once its identity is stored, so no process can run that no reconciler knows. */
async function launch(ports: Ports, seen: Run): Promise<boolean> {
  const { store, runner, crashPoint } = ports;
  crashPoint('run:queued');
  const gate =
    seen.stopRequest === null ? await runner.prepare(seen) : { code: 'cancelled', message: seen.stopRequest };
  if ('code' in gate) {
    await settleRun(ports, seen, neverRan(gate));
    return false;
  }

  let stored = false;
  try {
    crashPoint('run:spawned');
    let starts = false;
    await changeRun(store, seen, async (run, db) => {
      const view = run.issue === null ? null : await observeIssue(db, run.issue);
      const actions = checkAtGate(run, await getAgent(db, run.agent), view, await observeWorld(db), gate);
      starts = actions.some((action) => action.type === 'start_run');
      return actions;
    });
    stored = starts;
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
