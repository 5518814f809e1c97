import { DEFAULT_MAX_RUNS } from '../../../specs/defaults.ts';
import { declaredTool, isRecovery, isWorkable } from '../facts.ts';
import { RETRY_DELAYS_SEC } from '../moves/commits.ts';
import { MAX_RUNS } from '../moves/jobs.ts';
import type { Commit, Invariants } from './invariant.ts';

const TURNED_BACK = / is (paused|over budget)|^agent \S+ (is at a usage|cannot|was refused|keeps failing)/;

const nothingCounted = () => ({
  runs: new Set<string>(),
  recoveries: 0,
  /** The task key of each delayed retry since the last run that was none. Two wakes of one issue may each have theirs. */
  retries: [] as string[],
  /** Tasks that wait out a hold. The next run of each keeps its reason, and its retries start afresh. */
  backInLine: new Set<string>(),
  calls: new Set<string>(),
  /** By call. */
  tries: new Map<string, number>(),
  steps: new Set<string>(),
  /** These two outlast a renewal of the budgets. */
  stepsBegun: new Set<string>(),
  stepsFinished: new Set<string>(),
});

/** The simulation's own counts for each job, kept apart from the counters that the rules trust. */
export class Attempts {
  readonly #byJob = new Map<string | null, ReturnType<typeof nothingCounted>>();
  checkpointSeen = 0;

  of(jobId: string | null) {
    const counts = this.#byJob.get(jobId) ?? nothingCounted();
    this.#byJob.set(jobId, counts);
    return counts;
  }
}

export const ATTEMPTS: Invariants<Commit> = {
  async *'bounded attempts'({ world, issues, queued, ended, before, after, by, db }) {
    const { attempts } = world;
    for (const { was, is } of issues) {
      const isRetried = by === `operator issue_retry ${is.name}`;
      const isReassigned =
        was.assigneeAgent !== is.assigneeAgent || by === `operator issue_assign ${is.name}`;
      const { runs, calls, tries, steps } = attempts.of(is.jobId);
      if (isRetried) for (const used of [runs, calls, tries, steps]) used.clear();
      if (isRetried || isReassigned || !isWorkable(was) || was.awaitsBlockers)
        Object.assign(attempts.of(is.jobId), { recoveries: 0, retries: [] });
    }
    for (const [at, { jobId, tool, status }] of after.calls.entries()) {
      const isNews = status === 'succeeded' && before.calls[at]?.status !== status;
      if (isNews && declaredTool(world, tool).sideEffect !== 'read_only')
        Object.assign(attempts.of(jobId), { recoveries: 0, retries: [] });
    }
    if (queued.length > 0) {
      const query = 'SELECT seq, job_id FROM checkpoints WHERE seq > ? AND state IS NOT NULL ORDER BY seq';
      for (const row of await db.all<{ seq: number; job_id: string }>(query, [attempts.checkpointSeen])) {
        Object.assign(attempts.of(row.job_id), { recoveries: 0, retries: [] });
        attempts.checkpointSeen = row.seq;
      }
    }

    // A run that checks another issue out goes over to that issue's job, and is judged by its counts.
    for (const was of before.live)
      if (after.live.some(({ id, jobId }) => id === was.id && jobId !== was.jobId))
        attempts.of(was.jobId).retries = [];
    // A run that a hold turns back at the gate never ran, so it was no attempt.
    for (const run of after.live) {
      if (run.status !== 'queued' || !TURNED_BACK.test(run.stopRequest ?? '')) continue;
      if (!before.live.some(({ id, stopRequest }) => id === run.id && stopRequest === null)) continue;
      const counts = attempts.of(run.jobId);
      counts.runs.delete(run.id);
      counts.retries.pop();
      if (isRecovery(run)) counts.recoveries = Math.max(0, counts.recoveries - 1);
    }
    // Nor was one that its agent's limit, login or set-up kept from working. The agent's probes have their own bound.
    for (const run of ended) {
      const query = `SELECT failure FROM runs WHERE id = ?
        AND (failure IN ('auth', 'setup') OR (error_code = 'rate_limited' AND evidence <> 'progress'))`;
      const [spared] = await db.all<{ failure: string }>(query, [run.id]);
      if (!spared) continue;
      const counts = attempts.of(run.jobId);
      counts.runs.delete(run.id);
      const met = world.processes.find(({ handle }) => handle === run.handle)?.result?.failure;
      if (spared.failure !== 'transient' || met?.isUsageLimit) {
        counts.retries = [];
        counts.backInLine.add(run.taskKey);
      }
      if (isRecovery(run)) counts.recoveries = Math.max(0, counts.recoveries - 1);
    }
    for (const run of queued) {
      const counts = attempts.of(run.jobId);
      const isDelayed = !counts.backInLine.delete(run.taskKey) && run.reason === 'transient_retry';
      counts.retries = isDelayed ? [...counts.retries, run.taskKey] : [];
      const { length } = counts.retries.filter((key) => key === run.taskKey);
      if (length > RETRY_DELAYS_SEC.length) yield `${run.id} is delayed retry ${length}`;
      if (isRecovery(run) && ++counts.recoveries > 1) yield `${run.id} is a second recovery with no progress`;
    }
    for (const { id, jobId, issue, reason } of after.live) {
      if (reason === 'next_step') continue;
      if (issue === null || before.live.some((run) => run.id === id && run.jobId === jobId)) continue;
      const { size } = attempts.of(jobId).runs.add(id);
      const [job] = await db.all<{ name: string | null }>(
        'SELECT run_spec_name AS name FROM jobs WHERE id = ?',
        [jobId],
      );
      if (size > (job?.name ? MAX_RUNS : DEFAULT_MAX_RUNS)) yield `${id} is run ${size} of ${jobId}`;
    }
  },
};
