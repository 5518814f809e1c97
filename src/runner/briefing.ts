import { isModelAdapter } from '../../specs/adapter-types.ts';
import type { Snapshot } from '../../state/store.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { type Approval, approvalsOfJob } from '../../state/tables/approvals.ts';
import { type Call, sideEffectsOf } from '../../state/tables/calls.ts';
import { type Checkpoint, lastAgentCheckpoint } from '../../state/tables/checkpoints.ts';
import { type Comment, recentComments } from '../../state/tables/comments.ts';
import { childrenOf, type Issue, issues } from '../../state/tables/issues.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import { type AgentSession, sessionFor } from '../../state/tables/sessions.ts';
import { type Step, stepsOf } from '../../state/tables/steps.ts';

/** More than a summary shows, so that it can say that some are left out. */
const MAX_COMMENTS = 200;

/** All that a run is told about its work. */
export interface Briefing {
  run: Run;
  agentId: string;
  issue: Issue | null;
  job: Job;
  previousRun: Run | null;
  checkpoint: Checkpoint | null;
  /** These two hold what is new since the last successful run began. A failed one may have read nothing. */
  comments: Comment[];
  decisions: Approval[];
  children: Issue[];
  session: AgentSession | null;
  /** The other host that has the workspace and the conversation of this work. */
  movedFrom: string | null;
  /** The earlier commit at which its checkout was left, because unfinished work is in it. */
  checkoutKeptAt?: string | null;
  steps: Step[];
  /** The job's side effects so far. */
  effects: Call[];
}

export async function brief(db: Snapshot, run: Run): Promise<Briefing> {
  const issue = await issues.find(db, run.issue);
  const job = await jobs.get(db, run.jobId);
  const lastRun = (condition: string) =>
    runs.first(db, `WHERE job_id = ? AND seq < ? ${condition} ORDER BY seq DESC`, [run.jobId, run.seq]);
  const previousRun = await lastRun('');
  const since = (previousRun && (await lastRun("AND status = 'succeeded'")))?.createdAt ?? 0;
  const comments = issue ? await recentComments(db, issue.name, MAX_COMMENTS) : [];
  const approvals = previousRun ? await approvalsOfJob(db, run.jobId) : [];
  const session = isModelAdapter(run.config.adapter) ? await sessionFor(db, run) : null;
  const elsewhere = (host: string | undefined) =>
    db.isShared && host !== undefined && host !== run.host ? host : null;
  return {
    run,
    movedFrom: elsewhere(previousRun?.host) ?? elsewhere(session?.host),
    agentId: (await getAgent(db, run.agent)).id,
    issue,
    job,
    session: elsewhere(session?.host) ? null : session,
    steps: job.stepCount === 0 ? [] : await stepsOf(db, job.id),
    effects: job.lastCallId || approvals.length > 0 ? await sideEffectsOf(db, job.id) : [],
    previousRun,
    checkpoint: previousRun && (await lastAgentCheckpoint(db, run.jobId)),
    comments: comments.filter((comment) => comment.createdAt >= since),
    decisions: approvals.filter(({ decidedAt }) => decidedAt !== null && decidedAt >= since),
    children: issue ? await childrenOf(db, issue.name) : [],
  };
}
