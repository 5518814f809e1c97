import type { Tx } from '../../state/store.ts';
import { keepSession } from '../../state/tables/sessions.ts';
import type { Action, ActionOf } from '../actions.ts';
import * as agents from './agent-holds.ts';
import * as deliveries from './deliveries.ts';
import * as dependencies from './dependencies.ts';
import * as issues from './issues.ts';
import { readAhead } from './read-ahead.ts';
import * as resources from './resources.ts';
import { sendBack } from './rework.ts';
import * as runs from './runs.ts';
import * as schedules from './schedules.ts';
import { endStep } from './steps.ts';
import { stopRun } from './stop.ts';
import { meterRun } from './usage.ts';
import * as wakes from './wakes.ts';

type Appliers = { [Type in Action['type']]: (tx: Tx, action: ActionOf<Type>) => Promise<unknown> };

const APPLIERS: Appliers = {
  rename_resource: resources.rename,
  declare_resource: resources.declare,
  move_resource: resources.move,
  archive_resource: resources.archive,
  hold_agent: agents.holdAgent,
  release_agent: agents.releaseAgent,
  count_strikes: agents.countStrikes,
  create_issue: issues.createIssue,
  edit_issue: issues.editIssue,
  assign_issue: issues.assignIssue,
  set_status: issues.setStatus,
  send_back: sendBack,
  block_issue: issues.blockIssue,
  hold_issue: issues.holdIssue,
  declare_blockers: dependencies.declareBlockers,
  await_blockers: dependencies.awaitBlockers,
  blockers_resolved: dependencies.blockersResolved,
  children_completed: dependencies.childrenCompleted,
  wake_agent: wakes.queueWake,
  skip_wake: wakes.skipWake,
  queue_run: runs.queueRun,
  start_run: runs.startRun,
  requeue_run: runs.requeueRun,
  adopt_run: runs.adoptRun,
  stop_run: stopRun,
  defer_run: runs.deferRun,
  give_back_run: runs.giveBackRun,
  signal_run: runs.signalRun,
  meter_run: meterRun,
  end_run: runs.endRun,
  keep_session: (tx, { run, conversation }) => keepSession(tx, run, conversation, tx.now),
  end_step: endStep,
  request_delivery: deliveries.requestDelivery,
  note_delivery: deliveries.noteDelivery,
  return_work: deliveries.returnWork,
  give_feedback: async (tx, { issue, author, reason }) =>
    (await import('../feedback.ts')).giveFeedback(tx, issue, author, reason),
  advance_timer: schedules.advanceTimer,
  record_slot: schedules.recordSlot,
  advance_routine: schedules.advanceRoutine,
  announce_budget: schedules.announceBudget,
};

/** Carries actions out in order. They must have been decided inside this same transaction. */
export async function apply(tx: Tx, actions: readonly Action[]): Promise<void> {
  await readAhead(tx, actions);
  for (const action of actions) {
    const applier = APPLIERS[action.type] as (tx: Tx, action: Action) => Promise<unknown>;
    await applier(tx, action);
  }
}
