import { pause, resume, wake } from './agent-control.ts';
import { approve, reject, request } from './approvals.ts';
import { builtInEnd, builtInStart } from './built-ins.ts';
import { effectTurn } from './effects.ts';
import { drainHost, resumeHost } from './hosts.ts';
import { addIssueBlocker, removeIssueBlocker } from './issue-blockers.ts';
import { comment } from './issue-comment.ts';
import { create } from './issue-create.ts';
import { assign, retry } from './issue-retry.ts';
import { block, cancelIssue, checkout, done, release, review } from './issue-status.ts';
import { resolveCall } from './ledger.ts';
import { assignments, readCheckpoint, show } from './lookups.ts';
import { resendNotifications } from './notifications.ts';
import type { Operation } from './operation.ts';
import { artifact, checkpoint, nextAction, usage } from './progress.ts';
import { fireRoutine } from './routines.ts';
import { cancel } from './run-control.ts';
import { resetSession } from './sessions.ts';
import { startJob } from './start-job.ts';
import { step } from './steps.ts';
import { call, listTools } from './tool-calls.ts';

/** All that a person or an agent can do. The command line, the socket and the outbox are faces on this. */
export const OPERATIONS = {
  assignments,
  issue_show: show,
  issue_checkout: checkout,
  issue_release: release,
  issue_comment: comment,
  issue_done: done,
  issue_review: review,
  issue_block: block,
  issue_create: create,
  issue_add_blocker: addIssueBlocker,
  issue_remove_blocker: removeIssueBlocker,
  issue_retry: retry,
  issue_cancel: cancelIssue,
  issue_assign: assign,
  request_approval: request,
  approve,
  reject,
  checkpoint,
  read_checkpoint: readCheckpoint,
  next_action: nextAction,
  artifact,
  usage,
  step,
  tools: listTools,
  call,
  effect_turn: effectTurn,
  built_in_start: builtInStart,
  built_in_end: builtInEnd,
  ledger_resolve: resolveCall,
  start_job: startJob,
  routine_fire: fireRoutine,
  notifications_resend: resendNotifications,
  session_reset: resetSession,
  host_drain: drainHost,
  host_resume: resumeHost,
  wake,
  cancel,
  pause,
  resume,
} satisfies Record<string, Operation>;

export type OperationName = keyof typeof OPERATIONS;
