import { declared, type IssueFact, isWorkable } from '../facts.ts';
import type { Commit, Invariants } from './invariant.ts';

const standing = ({ status, wait }: IssueFact) => `${status} ${wait?.on}`;
const isParked = ({ status, wait }: IssueFact) => status === 'in_review' || wait?.on === 'person';

/** The simulation's own record of holds, by `seq`. It follows who did what, and reads nothing that the rules store for it. */
export class Holds {
  readonly byPerson = new Set<number>();
  readonly untilRetry = new Set<number>();
}

function notePeople({ world: { holds, project }, issues, before, after, by }: Commit): void {
  const isGit = after.revision !== before.revision;
  for (const is of after.issues.slice(before.issues.length))
    if (isGit && isParked(is)) holds.byPerson.add(is.seq);
  for (const { was, is } of issues) {
    const operation = by.startsWith('operator ') && by.endsWith(` ${is.name}`) ? by.split(' ')[1] : null;
    const hasMoved = standing(was) !== standing(is);
    // A review on the forge is a person's word too.
    const pull = by === 'courier' ? project?.remote.pulls.find(({ jobId }) => jobId === is.jobId) : undefined;
    const isReviewed = pull?.feedback.some(({ kind }) => kind === 'review');
    if ((isGit || operation || isReviewed) && hasMoved) holds.byPerson.delete(is.seq);
    if (operation === 'issue_block' || operation === 'issue_review' || (isGit && hasMoved && isParked(is)))
      holds.byPerson.add(is.seq);
    if (operation === 'issue_retry') holds.untilRetry.delete(is.seq);
  }
}

async function noteFailures({ world, db, ended, issues, after }: Commit): Promise<void> {
  for (const { id, agent, jobId, handle } of ended) {
    const process = world.processes.find((each) => each.handle === handle);
    if (!process?.started || !process.result?.failure) continue;
    if (declared(world, 'Agent', agent)?.autoRecover !== false) continue;
    if (after.calls.some((call) => call.jobId === jobId && call.settler === 'person')) continue;
    // A run that has handed its work over has not fallen short. With a project the issue does not show that yet.
    const query = 'SELECT request FROM job_deliveries WHERE job_id = ? AND request IS NOT NULL';
    const [delivery] = await db.all<{ request: string }>(query, [jobId]);
    if (delivery && JSON.parse(delivery.request).runId === id) continue;
    for (const { was } of issues)
      if (was.executionRunId === id && was.lastRunId === id && isWorkable(was))
        world.holds.untilRetry.add(was.seq);
  }
}

export const HOLDS: Invariants<Commit> = {
  async *'nothing runs under a hold'(commit) {
    const { holds } = commit.world;
    const launched = [...commit.queued, ...commit.started];
    for (const { was, is } of commit.issues) {
      const checkout = is.checkoutRunId !== was.checkoutRunId ? is.checkoutRunId : null;
      const run = launched.find(({ issue }) => issue === is.name)?.id ?? checkout;
      if (run && holds.byPerson.has(is.seq)) yield `${run} takes ${is.name}, which a person or git holds`;
      if (run && holds.untilRetry.has(is.seq))
        yield `${run} takes ${is.name}, which failed under autoRecover: false and was not retried`;
    }
    notePeople(commit);
    await noteFailures(commit);
  },
};
