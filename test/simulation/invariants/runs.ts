import { declared, declaredRunSpec, hasApproval, hasBlocker, isOver, whyHeld } from '../facts.ts';
import type { Commit, Invariants } from './invariant.ts';

export const RUNS: Invariants<Commit> = {
  async *'no run past a blocker or an approval'({ queued, started, db }) {
    for (const { id, issue, status } of [...queued, ...started]) {
      if (await hasBlocker(db, issue)) yield `${id} is ${status}, and ${issue} has an unresolved blocker`;
      if (await hasApproval(db, issue)) yield `${id} is ${status}, and ${issue} waits for an approval`;
    }
  },

  *'finished work is not run again'({ queued, started, before }) {
    for (const run of [...queued, ...started]) {
      const issue = before.issues.find(({ name }) => name === run.issue);
      if (issue && isOver(issue)) yield `${run.id} is ${run.status}, and ${issue.name} is ${issue.status}`;
    }
  },

  *'a run is for its own agent'({ queued, started, before }) {
    for (const run of [...queued, ...started]) {
      const issue = before.issues.find(({ name }) => name === run.issue);
      const assignee = issue?.assigneeAgent ?? issue?.assigneeUser ?? run.agent;
      if (assignee !== run.agent || issue?.status === 'backlog')
        yield `${run.id} of ${run.agent} is for ${run.issue}, which is ${issue?.status} with ${assignee}`;
    }
  },

  async *'no run for a paused or over-budget agent'({ queued, started, world, db }) {
    for (const { id, agent, status } of [...queued, ...started]) {
      const why = await whyHeld(world, db, agent);
      if (why) yield `${id} is ${status}, and ${agent} is ${why}`;
    }
  },

  *'concurrency limits hold'({ queued, after: { live }, world }) {
    for (const { agent } of queued) {
      const own = live.filter((run) => run.agent === agent).length;
      if (own > (declared(world, 'Agent', agent)?.maxConcurrentRuns ?? 0)) yield `${agent} has ${own} runs`;
      if (live.length > (declared(world, 'Fleet')?.maxConcurrentRuns ?? 0))
        yield `the fleet has ${live.length} runs`;
    }
  },

  async *'a run is settled as it really ended'({ ended, world, db, issues }) {
    for (const { id, jobId, stepId, handle, signalled } of ended) {
      const process = world.processes.find((each) => each.handle === handle);
      if (!process) continue;
      if (process.delivered < process.outbox.length) yield `${id} ended with reports in its outbox`;
      if (signalled?.verdict) continue;
      const [run] = await db.all<{ status: string }>('SELECT status FROM runs WHERE id = ?', [id]);
      const truth = process.result?.timedOut ? 'timed_out' : process.result?.failure ? 'failed' : 'succeeded';
      if (run?.status !== truth) yield `${id} ${truth}, and is stored as ${run?.status}`;
      const held = issues.find(({ was }) => was.checkoutRunId === id)?.is;
      const calls = world.facts.calls.filter((call) => call.jobId === jobId);
      const finishes = truth === 'succeeded' && process.run.config.completion === 'exit';
      const mayFallShort =
        stepId !== null ||
        world.project?.clones.has(String(jobId)) ||
        (await declaredRunSpec(world, db, jobId))?.stopConditions.some(
          ({ tool }) => !calls.some((call) => call.tool === tool && call.status === 'succeeded'),
        ) ||
        calls.some(({ status }) => status === 'running' || status === 'unknown');
      if (held && (held.status === 'done' ? !finishes : finishes && !mayFallShort))
        yield `${id} ${truth}, and ${held.name} is ${held.status}`;
    }
  },
};
