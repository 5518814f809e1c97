import type { Sql } from '../../../state/driver.ts';
import { previewOf } from '../../../state/tables/calls.ts';
import { type CallFact, declaredRunSpec, declaredTool, isOver } from '../facts.ts';
import type { World } from '../world.ts';
import type { Commit, Invariants } from './invariant.ts';

const classOf = (world: World, { tool }: Pick<CallFact, 'tool'>) => declaredTool(world, tool).sideEffect;
const canDoHarm = (world: World, call: Pick<CallFact, 'tool'>) =>
  classOf(world, call) === 'external' || classOf(world, call) === 'memory';

async function isApproved(db: Sql, { id, args }: Pick<CallFact, 'id' | 'args'>): Promise<boolean> {
  const query = "SELECT question FROM approvals WHERE call_id = ? AND status = 'approved'";
  return (await db.all<{ question: string }>(query, [id])).some((row) =>
    row.question.endsWith(previewOf(args)),
  );
}

/** The ledger's word against what the provider has really seen. */
export const EFFECTS: Invariants<World> = {
  *'no effect happens twice'(world) {
    for (const call of world.facts.calls) {
      const effect = world.provider.effectOf(call);
      const count = world.provider.effects.get(effect) ?? 0;
      if (count > 1 && canDoHarm(world, call)) yield `${effect} happened ${count} times`;
    }
  },

  *'a receipt is true'(world) {
    for (const call of world.facts.calls) {
      const { id, status } = call;
      if (status === 'running') continue;
      if (status === 'unknown' && !canDoHarm(world, call)) yield `${id} is unknown, and can do no harm`;
      const hasHappened = world.provider.hasHappened(call);
      if (status === 'succeeded' && !hasHappened) yield `${id} succeeded, and had no effect`;
      if (status !== 'succeeded' && status !== 'unknown' && hasHappened && canDoHarm(world, call))
        yield `${id} is ${status}, and had its effect`;
    }
  },

  *'a call runs for as long as its process does'({ provider, facts }) {
    for (const { call, isFired, outcome } of provider.processes) {
      const stored = facts.calls.find(({ id }) => id === call.id);
      if (isFired && !outcome && (stored?.status !== 'running' || stored.attempt !== call.attempt))
        yield `attempt ${call.attempt} of ${call.id} goes on, and the call is ${stored?.status}`;
    }
  },
};

export const LEDGER: Invariants<Commit> = {
  async *'nothing is sent unapproved or forbidden'({ sent, world, db }) {
    for (const { is } of sent) {
      if (declaredTool(world, is.tool).approval === 'required' && !(await isApproved(db, is)))
        yield `${is.id} is sent with ${previewOf(is.args)}, which nobody approved`;
      if ((await declaredRunSpec(world, db, is.jobId))?.constraints.forbiddenActions.includes(is.tool))
        yield `${is.id} calls ${is.tool}, which is forbidden`;
    }
  },

  *'a call with a receipt is not sent again'({ sent, world }) {
    for (const { was, is } of sent)
      if (was?.status === 'cancelled' || (was?.status === 'succeeded' && classOf(world, is) !== 'read_only'))
        yield `${is.id} was ${was.status}, and is sent`;
  },

  *'nothing starts while a call is unknown'({ sent, queued, started, after, world }) {
    // A request whose sender died has left no process to ask, so it is unknown before the ledger says so.
    const isLost = (call: CallFact) =>
      call.status === 'running' &&
      !world.isAlive(call.owner) &&
      !declaredTool(world, call.tool).command &&
      canDoHarm(world, call);
    // Resending a key that the provider honours is how a call stops being unknown.
    const effects = sent.filter(({ is, isResend }) => !isResend && classOf(world, is) !== 'read_only');
    for (const { id, jobId } of [...queued, ...started, ...effects.map(({ is }) => is)])
      for (const call of after.calls)
        if (call.jobId === jobId && (call.status === 'unknown' || isLost(call)))
          yield `${id} starts, and nobody knows the outcome of ${call.id}`;
  },
};

export const LEDGER_AT_REST: Invariants<{ world: World; db: Sql }> = {
  *'no call is left running'({ world }) {
    for (const { id, status } of world.facts.calls) if (status === 'running') yield `${id} is still running`;
  },

  async *'an unknown call waits for a person, and its issue says so'({ world, db }) {
    const unknown = world.facts.calls.filter(({ status }) => status === 'unknown');
    for (const { id, jobId, settler } of unknown) {
      if (settler !== 'person') yield `${id} is left to ${settler}`;
      const issue = world.facts.issues.find((each) => each.jobId === jobId);
      if (!issue) continue;
      const query = "SELECT 1 AS found FROM comments WHERE issue = ? AND replace(body, ?, '') <> body";
      if ((await db.all(query, [issue.name, `ledger resolve ${id}`])).length === 0)
        yield `${issue.name} is ${issue.status}, and no comment says how to resolve ${id}`;
      if (issue.status === 'todo' || issue.status === 'in_progress')
        yield `${issue.name} is ${issue.status}, and ${id} is unknown`;
    }
    for (const issue of world.facts.issues)
      if (!isOver(issue) && issue.wait?.on === 'call' && !unknown.some(({ id }) => id === issue.wait?.who))
        yield `${issue.name} waits for ${issue.wait.who}, which is settled`;
  },

  async *'the provider gets the arguments that were approved'({ world, db }) {
    for (const call of world.provider.received)
      if (declaredTool(world, call.tool).approval === 'required' && !(await isApproved(db, call)))
        yield `${call.id} arrived with ${previewOf(call.args)}`;
  },
};
