import { isOver } from '../facts.ts';
import type { Commit, Invariants } from './invariant.ts';

export const OWNERSHIP: Invariants<Commit> = {
  *'one live run per issue'({ after, world }) {
    for (const { name, seq, executionRunId } of after.issues) {
      const live = after.live.filter(({ id, issue }) => issue === name || world.workedOn.get(id)?.has(seq));
      if (live.some(({ id }) => id !== executionRunId))
        yield `${name} is locked by ${executionRunId}, and has ${live.map(({ id }) => id).join(' and ')}`;
    }
  },

  *'no lock on an ended run'({ after }) {
    for (const { name, checkoutRunId, executionRunId } of after.issues)
      for (const lock of [checkoutRunId, executionRunId])
        if (lock !== null && !after.live.some(({ id }) => id === lock)) yield `${name} is locked by ${lock}`;
  },

  *'a checkout belongs to the assignee'({ after }) {
    for (const { name, status, checkoutRunId, assigneeAgent, assigneeUser } of after.issues) {
      if (status === 'in_progress' && !assigneeAgent && !assigneeUser) yield `nobody has ${name} in progress`;
      const run = after.live.find(({ id }) => id === checkoutRunId);
      if (run && (status !== 'in_progress' || run.agent !== assigneeAgent))
        yield `${run.id} of ${run.agent} holds ${name}, which is ${status} with ${assigneeAgent}`;
    }
  },

  *'no reassignment'({ issues, before, after, by }) {
    if (after.revision !== before.revision) return;
    for (const { was, is } of issues) {
      if (by === `operator issue_assign ${is.name}`) continue;
      const [from, to] = [was, is].map((issue) => issue.assigneeAgent ?? issue.assigneeUser);
      const isClaim = from === null && is.status !== was.status;
      if (from !== to && !isClaim) yield `${is.name} went from ${from} to ${to}`;
    }
  },

  *'only a person or git reopens an issue'({ issues, before, after, by }) {
    if (after.revision !== before.revision) return;
    for (const { was, is } of issues)
      if (isOver(was) && is.status !== was.status && by !== `operator issue_retry ${is.name}`)
        yield `${is.name} went from ${was.status} to ${is.status}`;
  },

  *'cancelling an issue stops its run'({ issues, after }) {
    for (const { was, is } of issues) {
      const run = after.live.find(({ id }) => id === is.executionRunId);
      if (!isOver(was) && is.status === 'cancelled' && run?.stopRequest === null)
        yield `${run.id} goes on with ${is.name}`;
    }
  },

  *'revisions apply in order, and only valid ones'({ before, after, world }) {
    if (after.revision < before.revision) yield `revision ${after.revision} undid ${before.revision}`;
    if (world.repository.revisions[after.revision]?.diagnostics.length)
      yield `revision ${after.revision} is invalid`;
  },

  *'each slot once'({ before, after }) {
    if (after.issues.length === before.issues.length) return;
    const made = after.issues.filter(({ routine }) => routine !== null);
    const slots = made.map(({ routine, name }) => `${routine} at ${name.slice(-'YYYYMMDD-HHMMSS'.length)}`);
    for (const [at, slot] of slots.entries()) if (slots.indexOf(slot) < at) yield `${slot} made two issues`;
  },
};
