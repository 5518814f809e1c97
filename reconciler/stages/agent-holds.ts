import type { Snapshot } from '../../state/store.ts';
import { type Agent, agentsWithHolds } from '../../state/tables/agents.ts';
import { issuesAwaitingAgent } from '../../state/tables/issues.ts';
import { hasDueWake } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';
import { observeIssues, observeWorld } from '../observe.ts';
import { releaseLapsed } from '../rules/agent-faults.ts';
import { awaitsProbe } from '../rules/availability.ts';
import { resumeAsProbe } from '../rules/spared-work.ts';

/** What time alone does to holds: it ends those whose end was stated, and brings the next probe of the rest. */
export async function decideHolds(db: Snapshot): Promise<Action[]> {
  const held = await agentsWithHolds(db);
  if (held.length === 0) return [];
  const world = await observeWorld(db);
  const actions: Action[] = [];
  for (const agent of held)
    actions.push(
      ...releaseLapsed(agent, world),
      ...(awaitsProbe(agent, world) ? await findProbe(db, agent) : []),
    );
  return actions;
}

async function findProbe(db: Snapshot, agent: Agent): Promise<Action[]> {
  if (await hasDueWake(db, agent.name, db.now)) return [];
  return resumeAsProbe(await observeIssues(db, await issuesAwaitingAgent(db, agent.name)), agent);
}
