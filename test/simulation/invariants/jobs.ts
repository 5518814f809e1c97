import { declaredRunSpec } from '../facts.ts';
import type { Commit, Invariants } from './invariant.ts';

const RETRIES_WITHOUT_RUN_SPEC = 5;

export const JOBS: Invariants<Commit> = {
  async *'no call past a budget'({ sent, before, after, by, world, db }) {
    for (const { id, jobId, status } of after.calls) {
      const wasResolved = before.calls.find((call) => call.id === id)?.status !== status;
      if (status === 'succeeded' || (wasResolved && by === 'operator ledger_resolve'))
        world.attempts.of(jobId).tries.delete(id);
    }
    for (const { is, isResend } of sent) {
      const budgets = (await declaredRunSpec(world, db, is.jobId))?.budgets;
      const { calls, tries } = world.attempts.of(is.jobId);
      // One commit may store the answer to a dead sender's read, and begin the next read.
      const answered =
        "SELECT 1 AS found FROM attempts WHERE call_id = ? AND number = ? AND status = 'succeeded'";
      if ((await db.all(answered, [is.id, is.attempt - 1])).length > 0) tries.delete(is.id);
      const tried = (tries.get(is.id) ?? 0) + 1;
      tries.set(is.id, tried);
      if (tried > 1 + (budgets?.maxRetriesPerToolCall ?? RETRIES_WITHOUT_RUN_SPEC))
        yield `${is.id} is tried ${tried} times`;
      if (!budgets || isResend) continue;
      if (tried === 1 && calls.add(is.id).size > budgets.maxToolCalls)
        yield `${is.id} is call ${calls.size} of ${is.jobId}`;
      const [job] = await db.all<{ usd: number }>('SELECT cost_usd AS usd FROM jobs WHERE id = ?', [
        is.jobId,
      ]);
      if (job && job.usd >= (budgets.maxCostUsd ?? Number.POSITIVE_INFINITY))
        yield `${is.id} is sent, and ${is.jobId} has spent $${job.usd}`;
    }
  },

  async *'no run past a budget'({ queued, world, db }) {
    for (const { id, jobId, stepId } of queued) {
      const budgets = (await declaredRunSpec(world, db, jobId))?.budgets;
      if (!budgets) continue;
      const { steps, stepsBegun } = world.attempts.of(jobId);
      if (stepId !== null && !stepsBegun.has(stepId) && steps.add(stepId).size > budgets.maxSteps)
        yield `${id} takes step ${steps.size} of ${jobId}`;
      if (stepId !== null) stepsBegun.add(stepId);
      const query = 'SELECT cost_usd AS usd, running_ms AS ms FROM jobs WHERE id = ?';
      for (const { usd, ms } of await db.all<{ usd: number; ms: number }>(query, [jobId]))
        if (
          usd >= (budgets.maxCostUsd ?? Number.POSITIVE_INFINITY) ||
          ms >= budgets.maxWallclockMinutes * 60_000
        )
          yield `${id} is queued, and ${jobId} has used $${usd} and ${ms} ms`;
    }
  },

  async *'steps run in order, and no finished step runs again'({ queued, ended, issues, world, db }) {
    for (const { id, jobId, stepId, handle } of ended) {
      const query = "SELECT 1 AS found FROM steps WHERE id = ? AND status = 'succeeded'";
      if (stepId === null || (await db.all(query, [stepId])).length === 0) continue;
      world.attempts.of(jobId).stepsFinished.add(stepId);
      world.attempts.of(jobId).recoveries = 0;
      const result = world.processes.find((process) => process.handle === handle)?.result;
      const wasCalledDone = issues.some(({ was }) => was.executionRunId === id && was.status === 'done');
      if (result?.failure !== null && !wasCalledDone) yield `${stepId} succeeded, and ${id} did not`;
    }
    // Only work that leaves review takes steps again, and only from a prompt step on.
    for (const { was, is } of issues) {
      if (was.status !== 'in_review' || is.status === 'in_review' || is.jobId === null) continue;
      const query = `SELECT id FROM steps s WHERE job_id = ? AND (status = 'ready' OR run_id = ?) AND EXISTS
        (SELECT 1 FROM steps p WHERE p.job_id = s.job_id AND p.kind = 'prompt' AND p.position <= s.position)`;
      for (const { id } of await db.all<{ id: string }>(query, [is.jobId, is.executionRunId]))
        if (!ended.some(({ stepId }) => stepId === id)) world.attempts.of(is.jobId).stepsFinished.delete(id);
    }
    for (const { id, jobId, stepId } of queued) {
      const all = await db.all<{ id: string }>('SELECT id FROM steps WHERE job_id = ? ORDER BY position', [
        jobId,
      ]);
      const next = all.find((step) => !world.attempts.of(jobId).stepsFinished.has(step.id))?.id ?? null;
      if (stepId !== next) yield `${id} is for step ${stepId}, and the next is ${next}`;
    }
  },

  async *'only a person or git finishes a job that falls short'({ issues, before, after, by, world, db }) {
    if (by.startsWith('operator') || after.revision !== before.revision) return;
    for (const { was, is } of issues) {
      if (was.status === 'done' || is.status !== 'done') continue;
      // A merge is a person's word, even on work that was sent back.
      if (world.project?.isMerged(String(is.jobId))) continue;
      const spec = await declaredRunSpec(world, db, is.jobId);
      const { size } = world.attempts.of(is.jobId).stepsFinished;
      if (spec && size < spec.steps.length) yield `${is.name} is done after ${size} steps`;
      for (const { name, tool } of spec?.stopConditions ?? []) {
        const calls = after.calls.filter((call) => call.jobId === is.jobId && call.tool === tool);
        if (!calls.some((call) => world.provider.hasHappened(call)))
          yield `${is.name} is done without ${name}`;
      }
    }
  },
};
