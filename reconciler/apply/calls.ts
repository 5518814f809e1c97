import type { Tx } from '../../state/store.ts';
import { attempts, type Call, calls, previewOf, UNLAUNCHED } from '../../state/tables/calls.ts';
import type { EventDraft } from '../../state/tables/events.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import type { CallView } from '../ledger/request.ts';
import { classToKeep } from '../rules/classify.ts';
import { askAbout, resolveWith } from '../rules/open-calls.ts';
import { type Receipt, streakAfter } from '../rules/receipts.ts';
import { requestApproval } from './approvals.ts';
import { writeCheckpoint } from './checkpoints.ts';
import { addComment, REEVE } from './comments.ts';
import { notify } from './notifications.ts';
import { noteProgress } from './progress.ts';
import { currentStep } from './steps.ts';

const NO_RECEIPT = {
  response: null,
  error: null,
  settler: null,
  retryAt: null,
  resolvedBy: null,
  endedAt: null,
};

/** Stores the intent. Nothing may happen in the world until this has committed. */
export async function startAttempt(tx: Tx, view: CallView): Promise<Call> {
  const { request, call: before, job, isAsking } = view;
  // What was approved, or may already have been sent under this key, is what is sent.
  const keepsArgs = before && (before.inDoubt || request.policy.approval === 'required');
  const call = await save(tx, view, {
    status: 'running',
    // An approval covers only the arguments that it was given for.
    approvalId: keepsArgs ? before.approvalId : null,
    args: keepsArgs ? before.args : request.args,
    attempt: (before?.attempt ?? 0) + 1,
    tries: (before?.tries ?? 0) + 1,
    owner: request.owner,
    handle: request.isGated ? UNLAUNCHED : null,
    startedAt: tx.now,
  });
  const isNewUse = isAsking && !call.inDoubt && call.sender !== 'delivery';
  await jobs.update(tx, job.id, { lastCallId: call.id, callsUsed: job.callsUsed + Number(isNewUse) });
  if (call.sideEffect !== 'read_only')
    await writeCheckpoint(tx, { ...job, lastCallId: call.id }, call.runId, 'call');
  const { attempt } = call;
  const what = attempt === 1 ? 'started' : `started attempt ${attempt}`;
  await tx.emit({ ...aboutCall(call, job, 'call.running', what), attempt });
  return call;
}

export async function askApproval(tx: Tx, view: CallView): Promise<Call> {
  const { request, job } = view;
  const { args, tool, runId } = request;
  const { id: callId, ...call } = await save(tx, view, {
    status: 'prepared',
    args,
    owner: null,
    handle: null,
  });
  const question = `call ${tool} with ${previewOf(args)}`;
  const approvalId = await requestApproval(tx, {
    agent: job.agent,
    issue: job.issue,
    jobId: job.id,
    runId,
    callId,
    question,
  });
  await calls.update(tx, callId, { approvalId });
  return { ...call, id: callId, approvalId };
}

async function save(
  tx: Tx,
  { request, call: before, job }: CallView,
  changes: Pick<Call, 'status' | 'args' | 'owner' | 'handle'> & Partial<Call>,
): Promise<Call> {
  const runId = request.runId ?? before?.runId ?? null;
  const stepId = (await currentStep(tx, job, runId))?.id ?? before?.stepId ?? null;
  const fields = {
    runId,
    lastRunId: runId,
    stepId,
    sideEffect: classToKeep(before, request.sideEffect),
    policy: request.policy,
    host: request.host ?? null,
    ...NO_RECEIPT,
    ...changes,
  };
  if (before) {
    if (before.status !== 'prepared') await keepAttempt(tx, before);
    await calls.update(tx, before.id, fields);
    return { ...before, ...fields };
  }
  const { tool, sender, idempotencyKey } = request;
  const call = {
    id: tx.newId('call'),
    jobId: job.id,
    tool,
    sender,
    idempotencyKey,
    attempt: 0,
    tries: 0,
    replays: 0,
    inDoubt: false,
    approvalId: null,
    correlationId: null,
    createdAt: tx.now,
    startedAt: null,
    ...fields,
  };
  await calls.insert(tx, call);
  return call;
}

function keepAttempt(tx: Tx, call: Call): Promise<void> {
  const { runId, status, args, response, error, correlationId, startedAt, endedAt } = call;
  const outcome = { status, response, error, correlationId, endedAt };
  return attempts.insert(tx, { callId: call.id, number: call.attempt, runId, args, startedAt, ...outcome });
}

/** Resolves to the call and its job as they now are. */
export async function storeReceipt(
  tx: Tx,
  before: Call,
  receipt: Receipt,
  job: Job,
): Promise<{ call: Call; job: Job }> {
  // The settling time counts from here, so a clock that steps back must not bring it forward.
  const changes = { endedAt: Math.max(tx.now, before.endedAt ?? 0), ...receipt };
  const call = { ...before, ...changes };
  await calls.update(tx, call.id, changes);
  const by = receipt.resolvedBy ? ` (says ${receipt.resolvedBy})` : '';
  const what = `${call.status === 'unknown' ? 'has an unknown outcome' : call.status}${by}${call.error ? `: ${call.error}` : ''}`;
  await tx.emit(aboutCall(call, job, `call.${call.status}`, what));
  if (call.settler === 'person' && before.settler !== 'person') await askPerson(tx, call, job);

  const errorStreak = streakAfter(job.errorStreak, call, receipt);
  if (errorStreak !== job.errorStreak) await jobs.update(tx, job.id, { errorStreak });
  if (call.status === 'succeeded' && call.sideEffect !== 'read_only') await noteProgress(tx, job, call.runId);
  return { call, job: { ...job, errorStreak } };
}

async function askPerson(tx: Tx, call: Call, { id: jobId, issue, agent }: Job): Promise<void> {
  if (issue !== null) await addComment(tx, issue, REEVE, askAbout(call));
  await notify(tx, {
    event: 'call.unknown',
    message: `the outcome of ${call.id} (${call.tool}) in ${issue ?? jobId} is unknown: ${call.error}`,
    remedy: `check with the provider, then: ${resolveWith(call)}`,
    ...{ issue, agent, jobId, runId: call.runId, subject: call.id },
  });
}

export async function noteReplay(tx: Tx, call: Call, job: Job, runId: string | null): Promise<void> {
  await calls.update(tx, call.id, { replays: call.replays + 1, lastRunId: runId });
  await tx.emit({ ...aboutCall(call, job, 'call.replayed', 'was answered from its receipt'), runId });
}

export function aboutCall(call: Call, job: Job, type: EventDraft['type'], what: string): EventDraft {
  return {
    type,
    issue: job.issue,
    jobId: job.id,
    runId: call.runId,
    callId: call.id,
    message: `${call.id} (${call.tool}) ${what}`,
  };
}
