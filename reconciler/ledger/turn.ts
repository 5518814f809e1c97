import type { Snapshot, Tx } from '../../state/store.ts';
import { approvals } from '../../state/tables/approvals.ts';
import { type Call, calls, findCallByKey, otherOpenCalls } from '../../state/tables/calls.ts';
import { isFinished, issues } from '../../state/tables/issues.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { askApproval, noteReplay, startAttempt, storeReceipt } from '../apply/calls.ts';
import { escalate } from '../apply/escalations.ts';
import { keepSettling, resumeWithoutIssue } from '../apply/settling.ts';
import { nextCallMove, SENDER_LOST } from '../rules/calls.ts';
import { classToKeep } from '../rules/classify.ts';
import { canDoHarm, escalationFor, forPerson, receiptByVerdict, receiptFor } from '../rules/receipts.ts';
import { isSettling, isTooEarly } from '../rules/settling.ts';
import type { Outcome } from './effector.ts';
import type { CallRequest, CallView, Report, Turn, TurnInput } from './request.ts';

/** Whether a process has surely ended. One that is merely stopped may yet send. */
export type IsGone = (owner: string) => boolean;

const NEVER_SENT = 'verify does not find its effect, and its issue is done, so nothing will send it again';

interface Entry {
  call: Call | null;
  job: Job;
  hasVerified?: true;
}

/**
 * One turn at the ledger: stores what the sender has learnt, and decides what it is to do next. Both
 * happen in one transaction, so a call that goes well costs two commits: its intent and its receipt.
 * `known` is a job that the caller has read in this transaction, and whose key rules alone may have changed since.
 */
export async function takeTurn(
  tx: Tx,
  asked: CallRequest,
  { isAsking, report }: TurnInput,
  isGone: IsGone,
  known?: Job,
): Promise<Turn> {
  const needsHost = tx.isShared && asked.host === undefined;
  const request = needsHost ? { ...asked, host: (await runs.find(tx, asked.runId))?.host ?? null } : asked;
  let entry = await lookUp(tx, request, known);
  if (report && entry.call?.attempt === report.attempt) {
    const { call, job } = entry;
    if ('handle' in report && call.status === 'running' && call.owner === request.owner) {
      await calls.update(tx, call.id, { handle: report.handle });
      return { do: 'fire', call: { ...call, handle: report.handle } };
    }
    entry = await hear(tx, request, call, job, report);
  }
  return move(tx, request, isAsking, entry, isGone);
}

/** A checkout hands a run's calls to the issue's job, and may come between a request and any of its turns. */
async function lookUp(
  db: Snapshot,
  { idempotencyKey, jobId, runId }: CallRequest,
  known?: Job,
): Promise<Entry> {
  const call = await findCallByKey(db, idempotencyKey);
  const id = call?.jobId ?? jobId;
  const job = known?.id === id ? known : await jobs.get(db, id);
  const run = call || job.issue !== null ? null : await runs.find(db, runId);
  return { call, job: run && run.jobId !== job.id ? await jobs.get(db, run.jobId) : job };
}

async function hear(tx: Tx, request: CallRequest, call: Call, job: Job, report: Report): Promise<Entry> {
  if ('verdict' in report && call.status === 'unknown') {
    const { verdict, askedAt = tx.now } = report;
    if (isTooEarly(call, verdict, askedAt, tx.now))
      return {
        call: call.settler === 'verify' ? await keepSettling(tx, call, job) : call,
        job,
        hasVerified: true,
      };
    if (verdict === 'absent' && request.settlesOnly && (await issues.find(tx, job.issue))?.status === 'done')
      return storeReceipt(tx, call, forPerson(`${call.error}; ${NEVER_SENT}`), job);
    const after = await storeReceipt(tx, call, receiptByVerdict(call, verdict, 'verify', tx.now), job);
    if (request.settlesOnly && isSettling(call) && verdict !== 'unsure')
      await resumeWithoutIssue(tx, call, job);
    return after;
  }
  // A sender that was given up for lost may still come back with the truth.
  const isNews =
    'outcome' in report &&
    (call.status === 'running' || (call.status === 'unknown' && report.outcome.effect === 'done'));
  return isNews ? recordOutcome(tx, call, job, report.outcome) : { call, job };
}

export function recordLoss(tx: Tx, call: Call, job: Job): Promise<unknown> {
  return recordOutcome(tx, call, job, SENDER_LOST);
}

async function recordOutcome(tx: Tx, call: Call, job: Job, outcome: Outcome): Promise<Entry> {
  const sideEffect = classToKeep(call, outcome.sideEffect ?? call.sideEffect);
  const receipt = receiptFor(
    sideEffect === call.sideEffect ? call : { ...call, sideEffect },
    outcome,
    tx.now,
  );
  const after = await storeReceipt(tx, call, { sideEffect, ...receipt }, job);
  const escalation = call.sender !== 'delivery' && escalationFor(after.call, outcome, after.job);
  if (escalation) await escalate(tx, after.job, call.runId, escalation);
  return after;
}

async function move(
  tx: Tx,
  request: CallRequest,
  isAsking: boolean,
  entry: Entry,
  isGone: IsGone,
): Promise<Turn> {
  const { job } = entry;
  const view = await observeCall(tx, request, isAsking, entry, isGone);
  const next = nextCallMove(view);
  switch (next.type) {
    case 'attempt':
      return { do: 'send', call: await startAttempt(tx, view) };
    case 'ask_approval':
      return { do: 'finish', call: await askApproval(tx, view), replayed: false };
    case 'finish':
      return { do: 'finish', call: next.call, replayed: false };
    case 'replay':
      await noteReplay(tx, next.call, job, request.runId);
      return { do: 'finish', call: next.call, replayed: true };
    case 'wait':
      return { do: 'wait', ms: next.ms, isSharing: next.isSharing };
    case 'verify':
    case 'take_over':
      await calls.update(tx, next.call.id, { owner: request.owner, host: request.host ?? null });
      return next.type === 'verify'
        ? { do: 'verify', call: next.call, askedAt: tx.now }
        : { do: 'recover', call: next.call };
    case 'renew': {
      const { call } = entry;
      if (call) await calls.update(tx, call.id, { tries: 0 });
      await jobs.update(tx, job.id, { errorStreak: null });
      const renewed = { call: call && { ...call, tries: 0 }, job: { ...job, errorStreak: null } };
      return move(tx, request, isAsking, renewed, isGone);
    }
    case 'record':
      return move(tx, request, isAsking, await recordOutcome(tx, next.call, job, next.outcome), isGone);
    case 'ask_person': {
      const { call } = await storeReceipt(tx, next.call, forPerson(next.call.error), job);
      return { do: 'finish', call, replayed: false };
    }
    case 'refuse': {
      const { reason } = next;
      const message = `a call of ${request.tool} was refused: ${reason}`;
      await tx.emit({ type: 'call.refused', issue: job.issue, jobId: job.id, runId: request.runId, message });
      if (next.halts) await escalate(tx, job, request.runId, { asksPerson: true, reason });
      return { do: 'refuse', reason };
    }
  }
}

async function observeCall(
  db: Snapshot,
  request: CallRequest,
  isAsking: boolean,
  { call, job, hasVerified }: Entry,
  isGone: IsGone,
): Promise<CallView> {
  // A process on another host cannot be seen from here. Its lease speaks for it.
  const senderIsGone = ({ owner, host }: Call) =>
    owner !== null && host === (request.host ?? null) && isGone(owner);
  const mayStart = call?.status !== 'running' && (isAsking || call?.status !== 'succeeded');
  const isOthersRead = call?.sideEffect === 'read_only' && call.lastRunId !== request.runId;
  const holder = isOthersRead ? await runs.find(db, call.lastRunId) : null;
  const others = mayStart ? await otherOpenCalls(db, job.id, request.idempotencyKey) : [];
  return {
    now: db.now,
    request,
    isAsking,
    hasVerified: hasVerified ?? false,
    call,
    job,
    approval: await approvals.find(db, call?.approvalId ?? null),
    otherUnknown:
      others.find((other) => other.status === 'unknown' || (leavesNoTrace(other) && senderIsGone(other))) ??
      null,
    ownerIsGone: call?.status === 'running' && senderIsGone(call),
    resumesCutOffRun: holder !== null && holder.status !== 'succeeded',
    withdrawn: mayStart ? await whyWithdrawn(db, request, job) : null,
  };
}

/** A Tool's request whose sender has died leaves no process to ask, so it is unknown before any pass says so. */
function leavesNoTrace(call: Call): boolean {
  return call.sender === 'reeve' && call.handle === null && canDoHarm(call);
}

async function whyWithdrawn(db: Snapshot, { runId }: CallRequest, job: Job): Promise<string | null> {
  const run = await runs.find(db, runId);
  if (run && run.status !== 'running') return `${run.id} has ended`;
  if (run?.stopRequest) return `${run.id} is being stopped (${run.stopRequest})`;
  const issue = await issues.find(db, job.issue);
  if (!issue) return null;
  if (issue.jobId !== job.id) return `issue ${issue.name} has a new job`;
  // A run that has reported its issue done may still tell somebody so.
  return issue.status === 'cancelled' || (isFinished(issue.status) && !run)
    ? `issue ${issue.name} is ${issue.status}`
    : null;
}
