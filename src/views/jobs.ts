import { observeIssues } from '../../reconciler/observe.ts';
import { callInTheWay } from '../../reconciler/rules/open-calls.ts';
import { situationOf } from '../../reconciler/rules/situation.ts';
import type { IssueView } from '../../reconciler/views.ts';
import type { Snapshot } from '../../state/store.ts';
import { pendingApprovals } from '../../state/tables/approvals.ts';
import { openCalls } from '../../state/tables/calls.ts';
import { isFinished, issues } from '../../state/tables/issues.ts';
import type { Job, JobOutcome } from '../../state/tables/jobs.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { iso } from './time.ts';

export type JobStatus = 'queued' | 'running' | 'waiting' | JobOutcome;

export type JobItem = Awaited<ReturnType<typeof jobItems>>[number];

export async function jobItems(db: Snapshot, jobs: Job[]) {
  const names = jobs.map((job) => job.issue);
  const theirs = await issues.byKey.findAll(db, names);
  const ofIssue = new Map<string | null, JobStatus>();
  for (const { jobId, status } of theirs)
    if (isFinished(status)) ofIssue.set(jobId, status === 'done' ? 'succeeded' : 'cancelled');
  const open = theirs.filter(({ status }) => !isFinished(status));
  for (const view of await observeIssues(db, open)) ofIssue.set(view.issue.jobId, statusFollowing(view));
  const byIssue = (job: Job) => (job.outcome ? undefined : ofIssue.get(job.id));
  const ofWork = jobs.every(byIssue) ? null : await statusesOfLiveWork(db);
  return jobs.map((job) => ({
    id: job.id,
    issue: job.issue,
    agent: job.agent,
    status: byIssue(job) ?? ofWork?.get(job.id) ?? job.outcome ?? 'waiting',
    runSpec: job.runSpecName,
    runsUsed: job.runsUsed,
    nextAction: job.nextAction,
    createdAt: iso(job.createdAt),
  }));
}

function statusFollowing(view: IssueView): JobStatus {
  const situation = situationOf(view);
  if (situation === 'running') return 'running';
  if (situation === 'awaiting_call')
    return callInTheWay(view.openCalls)?.settler === 'person' ? 'waiting' : 'running';
  if (situation === 'ready' || situation === 'queued') return 'queued';
  return view.issue.wait?.on === 'halt' ? 'failed' : 'waiting';
}

/** By job id. A live run outranks a queued wake, which outranks a wait for a person. */
async function statusesOfLiveWork(db: Snapshot): Promise<Map<string | null, JobStatus>> {
  const mark = (status: JobStatus, work: { jobId: string | null }[]) =>
    work.map(({ jobId }) => [jobId, status] as const);
  return new Map([
    ...mark('waiting', await pendingApprovals(db)),
    ...mark(
      'waiting',
      (await openCalls(db)).filter(({ settler }) => settler === 'person'),
    ),
    ...mark('queued', await wakes.select(db, "WHERE status = 'queued' AND job_id IS NOT NULL")),
    ...mark('running', await liveRuns(db)),
  ]);
}
