import type { Snapshot } from '../../../state/store.ts';
import { attempts, type Call, calls } from '../../../state/tables/calls.ts';
import { type Event, events } from '../../../state/tables/events.ts';
import { type Job, jobs } from '../../../state/tables/jobs.ts';
import { type Run, runs } from '../../../state/tables/runs.ts';
import { steps } from '../../../state/tables/steps.ts';
import { attemptName, type SpanIds, spanIds } from '../../system/trace-ids.ts';
import { jobItems } from '../../views/jobs.ts';

/** It holds names, ids and numbers, and nothing that an agent, a Tool or a person wrote. */
export interface Span extends SpanIds {
  parent: SpanIds | null;
  links?: SpanIds[];
  name: string;
  startedAt: number;
  endedAt: number;
  /** What kind of error it ended in, if it did. */
  error: string | null;
  attributes: Record<string, string | number | null>;
}

const RUN_ENDINGS = /^run\.(succeeded|failed|timed_out|cancelled)$/;
const CALL_ENDINGS = /^call\.(succeeded|failed|unknown|replayed)$/;

/** The spans that are complete as of this event. A trace is one job: its runs, and under those their calls. */
export async function spansEndedBy(db: Snapshot, event: Event): Promise<Span[]> {
  const { type, jobId } = event;
  if (RUN_ENDINGS.test(type)) return ofRunEnding(db, event);
  if (CALL_ENDINGS.test(type)) return ofCallEnding(db, event);
  if (type === 'issue.status') return ofIssueEnding(db, event);
  // It names a job only if a fresh one replaces that. One that succeeded has had its span.
  const replaced = type === 'issue.retried' && (await jobs.find(db, jobId));
  return replaced && replaced.outcome === 'cancelled' ? [jobSpan(replaced, 'cancelled', event)] : [];
}

async function ofIssueEnding(db: Snapshot, event: Event): Promise<Span[]> {
  const { issue, issueStatus, at } = event;
  if (issueStatus !== 'done' && issueStatus !== 'cancelled') return [];
  const job = await jobs.first(db, 'WHERE issue = ? AND created_at <= ? ORDER BY seq DESC', [issue, at]);
  return job ? [jobSpan(job, issueStatus === 'done' ? 'succeeded' : issueStatus, event)] : [];
}

/** A run that checks out another job's issue has a span in each of their traces, linked to the others. */
async function ofRunEnding(db: Snapshot, event: Event): Promise<Span[]> {
  const run = await runs.get(db, event.runId ?? '');
  const step = await steps.find(db, run.stepId);
  const visited = await jobsOf(db, run, event);
  const spans: Span[] = [];
  for (const job of visited) {
    spans.push({
      ...spanIds(job.id, run.id),
      parent: spanIds(job.id, job.id),
      links: visited.filter((other) => other !== job).map(({ id }) => spanIds(id, run.id)),
      name: `run ${run.agent}`,
      startedAt: run.startedAt ?? run.createdAt,
      endedAt: event.at,
      error: run.status === 'failed' || run.status === 'timed_out' ? (run.errorCode ?? run.status) : null,
      attributes: { ...aboutJob(job), ...aboutRun(run), 'reeve.step.name': step?.name ?? null },
    });
    const status = await endOfIssueless(db, job, run);
    if (status) spans.push(jobSpan(job, status, event));
  }
  return spans;
}

async function jobsOf(db: Snapshot, run: Run, { seq }: Event): Promise<Job[]> {
  const queued = await events.first(
    db,
    "WHERE seq < ? AND run_id = ? AND type = 'run.queued' ORDER BY seq DESC",
    [seq, run.id],
  );
  const named = 'SELECT job_id FROM events WHERE seq BETWEEN ? AND ? AND run_id = ?';
  return jobs.select(db, `WHERE id IN (${named})`, [queued?.seq ?? seq, seq, run.id]);
}

/** A job without an issue ends with its last run, unless a retry or a person is awaited. */
async function endOfIssueless(db: Snapshot, job: Job, run: Run): Promise<string | null> {
  if (job.issue !== null || (await runs.first(db, 'WHERE job_id = ? AND seq > ?', [job.id, run.seq])))
    return null;
  const [item] = await jobItems(db, [job]);
  return item?.status === job.outcome ? job.outcome : null;
}

/** An attempt has one span. A replay, or the settling of an unknown outcome, is an instant beside it. */
async function ofCallEnding(db: Snapshot, event: Event): Promise<Span[]> {
  const call = await calls.find(db, event.callId);
  // The name of a built-in tool is whatever a model wrote.
  if (!call || call.sender === 'built_in') return [];
  const { id, jobId, tool } = call;
  const status = event.type.slice('call.'.length);
  const attempt = status === 'replayed' ? null : await attemptEndedBy(db, call, event);
  const verb = attempt ? 'call' : status === 'replayed' ? 'replay' : 'settle';
  return [
    {
      ...spanIds(jobId, attempt ? attemptName({ id, attempt: attempt.number }) : `${id}@${event.seq}`),
      parent: spanIds(jobId, event.runId ?? jobId),
      name: `${verb} ${tool}`,
      startedAt: attempt?.startedAt ?? event.at,
      endedAt: event.at,
      error: status === 'failed' || status === 'unknown' ? status : null,
      attributes: {
        ...aboutJob(await jobs.get(db, jobId)),
        'reeve.run.id': event.runId,
        'reeve.step.id': call.stepId,
        'reeve.tool': tool,
        'reeve.call.id': id,
        'reeve.call.attempt': attempt?.number ?? null,
        'reeve.call.status': status,
        'reeve.call.side_effect': call.sideEffect,
        'reeve.call.correlation_id': attempt?.correlationId ?? null,
      },
    },
  ];
}

/** Null if the call's previous event did not start one. The call's row will not do: it may have moved on. */
async function attemptEndedBy(db: Snapshot, call: Call, { seq }: Event) {
  const previous = await events.first(db, 'WHERE job_id = ? AND call_id = ? AND seq < ? ORDER BY seq DESC', [
    call.jobId,
    call.id,
    seq,
  ]);
  if (!previous?.attempt) return null;
  const number = previous.attempt;
  const kept = await attempts.first(db, 'WHERE call_id = ? AND number = ?', [call.id, number]);
  return { number, startedAt: previous.at, correlationId: (kept ?? call).correlationId };
}

function jobSpan(job: Job, status: string, { at }: Event): Span {
  return {
    ...spanIds(job.id, job.id),
    parent: null,
    name: `job ${job.runSpecName ?? job.agent}`,
    startedAt: job.createdAt,
    endedAt: at,
    error: status === 'failed' ? status : null,
    attributes: { ...aboutJob(job), 'reeve.job.status': status },
  };
}

function aboutJob({ id, issue, agent }: Job) {
  return { 'reeve.job.id': id, 'reeve.issue': issue, 'reeve.agent': agent };
}

function aboutRun(run: Run) {
  return {
    'reeve.agent': run.agent,
    'reeve.step.id': run.stepId,
    'reeve.revision': run.revision,
    'reeve.run.id': run.id,
    'reeve.run.status': run.status,
    'reeve.run.reason': run.reason,
    'reeve.run.host': run.host,
    'reeve.run.exit_code': run.exitCode,
    'reeve.run.input_tokens': run.inputTokens,
    'reeve.run.cached_input_tokens': run.cachedInputTokens,
    'reeve.run.output_tokens': run.outputTokens,
    'reeve.run.cost_usd': run.costUsd,
  };
}
