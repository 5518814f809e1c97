import { declared } from '../facts.ts';
import { accountOf } from '../moves/spells.ts';
import type { Commit, Invariants } from './invariant.ts';

/** A person who does one of these may know better than the provider said. */
const OVERRULES = /^operator (resume|wake|issue_retry)/;

export const PATIENCE: Invariants<Commit> = {
  *'a stated limit is waited out'({ world, by, before, after, queued, ended }) {
    const { statedLimits, now } = world;
    if (OVERRULES.test(by) || after.revision !== before.revision) statedLimits.clear();
    for (const [account, until] of statedLimits) if (until <= now) statedLimits.delete(account);
    for (const { id, agent } of queued)
      if (statedLimits.has(accountOf(agent))) yield `${id} is queued, though ${agent} was told to wait`;

    for (const { agent, handle, signalled } of ended) {
      const failure = world.processes.find((each) => each.handle === handle)?.result?.failure;
      // Beside another run, which may have met another fault, it is open which of the two counts.
      if (
        failure?.code !== 'rate_limited' ||
        !failure.retryAt ||
        signalled?.verdict ||
        declared(world, 'Agent', agent)?.maxConcurrentRuns !== 1
      )
        continue;
      statedLimits.set(accountOf(agent), Number(failure.retryAt));
      world.count('limit stated');
    }
  },

  async *'a request for changes makes it work again'({ world, db, by, issues }) {
    for (const { was, is } of issues) {
      if (by !== `operator issue_comment ${is.name}` || was.status !== 'in_review') continue;
      if (!declared(world, 'Agent', is.assigneeAgent)?.heartbeat.wakeOnAutomation) continue;
      const query = 'SELECT 1 AS found FROM issues WHERE name = ? AND repeat_risk IS NULL';
      if ((await db.all(query, [is.name])).length === 0) continue;
      world.count('changes asked for');
      if (is.status === 'in_review') yield `${is.name} stays in review, where a failed run goes unnoticed`;
    }
  },
};
