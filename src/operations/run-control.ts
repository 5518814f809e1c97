import * as z from 'zod';
import { blockIssue } from '../../reconciler/apply/issues.ts';
import { stopRun } from '../../reconciler/apply/stop.ts';
import { observeIssue, observeWorld } from '../../reconciler/observe.ts';
import { holdOn } from '../../reconciler/rules/availability.ts';
import { riskAfter } from '../../reconciler/rules/holds.ts';
import { whySpent } from '../../reconciler/rules/job-budgets.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import { resumeWith } from '../../reconciler/rules/recover.ts';
import { reviewIssue } from '../../reconciler/rules/review.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Tx } from '../../state/store.ts';
import { liveAgents } from '../../state/tables/agents.ts';
import { issuesLockedBy, isWorkable } from '../../state/tables/issues.ts';
import { getRun, isLive, liveRuns, type Run } from '../../state/tables/runs.ts';
import { setPaused } from './agent-control.ts';
import { flag, reference } from './inputs.ts';
import { operation } from './operation.ts';

export const cancel = operation({
  summary: 'Stop a run. Recovery may follow, unless its issue is held.',
  for: 'operators',
  input: z.strictObject({
    run: reference.optional().describe("The run's id."),
    hold: flag.describe('Blocks its issue, so that no recovery follows.'),
    all: flag.describe('Stops every run and pauses every agent.'),
  }),
  perform: (input, { write }) =>
    write(async (tx, { name }) => {
      if (input.all === (input.run !== undefined))
        throw new ReeveError('usage', 'name one run, or give --all.');
      const targets = input.run === undefined ? await liveRuns(tx) : [await getRun(tx, input.run)];
      if (input.all) for (const agent of await liveAgents(tx)) await setPaused(tx, agent, true, name);

      const lines = [];
      for (const run of targets)
        lines.push(...(await cancelRun(tx, run, `cancelled by ${name}`, input.hold)));
      if (input.all) lines.push('Every agent is paused. Carry on with: reeve resume --all');
      return { message: lines.join('\n'), runs: targets.map((run) => run.id) };
    }),
});

async function cancelRun(tx: Tx, run: Run, cause: string, hold: boolean): Promise<string[]> {
  if (!isLive(run)) throw new ReeveError('conflict', `${run.id} has already ended: ${run.status}.`);
  await stopRun(tx, { run, reason: cause });
  const lines = [`${run.id} is being stopped.`];
  for (const { name, status } of await issuesLockedBy(tx, run.id)) {
    if (hold && isWorkable(status)) {
      const reason = `${run.id} was ${cause}, who held the issue`;
      await blockIssue(tx, {
        issue: name,
        reason,
        comment: `Blocked because ${reason}.\n${resumeWith(name)}`,
      });
    }
    lines.push(await whatFollows(tx, name, { ...run, status: 'cancelled', error: cause }));
  }
  return lines;
}

/** Asks the rules about the issue as it will be once the run has ended. */
async function whatFollows(tx: Tx, name: string, ended: Run): Promise<string> {
  const now = await observeIssue(tx, name);
  const lastRun = now.lastRun && ended;
  const repeatRisk = now.agent && isWorkable(now.issue.status) ? riskAfter(lastRun, now.agent) : null;
  const issue = { ...now.issue, executionRunId: null, checkoutRunId: null, repeatRisk };
  const view = { ...now, issue, lastRun, queuedWake: repeatRisk ? null : now.queuedWake };
  const world = await observeWorld(tx);
  const wouldRun =
    view.queuedWake !== null || reviewIssue(view, world).some(({ type }) => type === 'wake_agent');
  const spent = view.job && whySpent(view.job);
  if (wouldRun && spent) return `No recovery will follow for issue ${name} (${spent}). Next: it is blocked`;
  if (wouldRun && !(view.agent && holdOn(view.agent, world)))
    return `Recovery will follow: issue ${name} gets another run. To stop a run for good, use --hold.`;
  const { why, next } = outlookOf(view, world);
  return `No recovery will follow for issue ${name} (${why}). Next: ${next}`;
}
