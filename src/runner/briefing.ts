import { observeWorld } from '../../reconciler/observe.ts';
import { allowanceUsd } from '../../reconciler/rules/metering.ts';
import { isModelAdapter } from '../../specs/adapter-types.ts';
import type { Snapshot } from '../../state/store.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { type Approval, approvalsOfJob } from '../../state/tables/approvals.ts';
import { type Call, sideEffectsOf } from '../../state/tables/calls.ts';
import { type Checkpoint, lastAgentCheckpoint } from '../../state/tables/checkpoints.ts';
import { type Comment, recentComments } from '../../state/tables/comments.ts';
import { childrenOf, type Issue, issues } from '../../state/tables/issues.ts';
import { type Delivery, deliveriesOf } from '../../state/tables/job-deliveries.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import { type AgentSession, sessionFor } from '../../state/tables/sessions.ts';
import { lastRunToRead, lastStepsOf, type Step } from '../../state/tables/steps.ts';

/** More than a summary shows, so that it can say that some are left out. */
const MAX_COMMENTS = 200;
const MAX_STEPS = 50;

/** All that a run is told about its work. */
export interface Briefing {
  run: Run;
  agentId: string;
  issue: Issue | null;
  job: Job;
  previousRun: Run | null;
  checkpoint: Checkpoint | null;
  /** These two hold what is new since `lastToBeTold` began. */
  comments: Comment[];
  decisions: Approval[];
  children: Issue[];
  session: AgentSession | null;
  /** The other host that has the workspace and the conversation of this work. */
  movedFrom: string | null;
  /** The earlier commit at which its checkout was left, because unfinished work is in it. */
  checkoutKeptAt?: string | null;
  /** Says which submodules and LFS files its checkout lacks. */
  checkoutLacks?: string | null;
  /** What a model may still spend before a budget is used up. Null for no limit. */
  allowanceUsd: number | null;
  delivery: Delivery | null;
  /** Its own, and as many of the job's last as a summary shows. */
  steps: Step[];
  /** The job's side effects so far. */
  effects: Call[];
}

export async function brief(db: Snapshot, run: Run): Promise<Briefing> {
  const issue = await issues.find(db, run.issue);
  const job = await jobs.get(db, run.jobId);
  const agent = await getAgent(db, run.agent);
  const isModel = isModelAdapter(run.config.adapter);
  const session = isModel ? await sessionFor(db, run) : null;
  const previousRun = await runs.first(db, 'WHERE job_id = ? AND seq < ? ORDER BY seq DESC', [
    job.id,
    run.seq,
  ]);
  const steps = job.stepCount === 0 ? [] : await lastStepsOf(db, job, MAX_STEPS, run.stepId);
  // What a dropped conversation was told is news to the next.
  const hasForgotten = isModel && !session && Boolean(previousRun?.sessionId);
  const told = previousRun && !hasForgotten ? await lastToBeTold(db, run, issue, steps) : null;
  const since = told?.createdAt ?? 0;
  const comments = issue ? await recentComments(db, issue.name, MAX_COMMENTS) : [];
  const approvals = previousRun ? await approvalsOfJob(db, run.jobId) : [];
  const elsewhere = (host: string | undefined) =>
    db.isShared && host !== undefined && host !== run.host ? host : null;
  return {
    run,
    movedFrom: elsewhere(previousRun?.host) ?? elsewhere(session?.host),
    agentId: agent.id,
    allowanceUsd: isModel ? allowanceUsd(agent, job, await observeWorld(db)) : null,
    issue,
    job,
    session: elsewhere(session?.host) ? null : session,
    delivery: (await deliveriesOf(db, [job]))[0] ?? null,
    steps,
    effects: job.lastCallId || approvals.length > 0 ? await sideEffectsOf(db, job.id) : [],
    previousRun,
    checkpoint: previousRun && (await lastAgentCheckpoint(db, run.jobId)),
    comments: comments.filter(
      ({ createdAt, afterRun }) => createdAt >= since || (afterRun ?? -1) >= (told?.seq ?? 0),
    ),
    decisions: approvals.filter(({ decidedAt }) => decidedAt !== null && decidedAt >= since),
    children: issue ? await childrenOf(db, issue.name) : [],
  };
}

/** The last successful run, since a failed one may have read nothing. Feedback stays new for as long as its rework lasts. */
async function lastToBeTold(db: Snapshot, run: Run, issue: Issue | null, steps: Step[]): Promise<Run | null> {
  const reviewed = await runs.find(db, issue?.sentBack?.runId ?? null);
  const kind = steps.find(({ id }) => id === run.stepId)?.kind === 'run' ? 'run' : 'prompt';
  return lastRunToRead(db, run.jobId, kind, reviewed ? reviewed.seq + 1 : run.seq);
}
