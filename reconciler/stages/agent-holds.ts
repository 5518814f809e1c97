import type { Snapshot } from '../../state/store.ts';
import { type Agent, agentsWithHolds } from '../../state/tables/agents.ts';
import { issuesAwaitingAgent } from '../../state/tables/issues.ts';
import { hasDueWake } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';
import { observeIssues, observeWorld } from '../observe.ts';
import { releaseLapsed } from '../rules/agent-faults.ts';
import { awaitsProbe } from '../rules/availability.ts';
import { resumeAsProbe } from '../rules/spared-work.ts';

/** Ends the holds whose stated end has come. */
export async function decideReleases(db: Snapshot): Promise<Action[]> {
  const held = await agentsWithHolds(db);
  if (held.length === 0) return [];
  const world = await observeWorld(db);
  return held.flatMap((agent) => releaseLapsed(agent, world));
}

/** Finds work for each probe that is due with none in line. It follows the review, which may have emptied a line. */
export async function decideProbes(db: Snapshot): Promise<Action[]> {
  const held = await agentsWithHolds(db);
  if (held.length === 0) return [];
  const world = await observeWorld(db);
  const due = held.filter((agent) => awaitsProbe(agent, world));
  return (await Promise.all(due.map((agent) => findProbe(db, agent)))).flat();
}

async function findProbe(db: Snapshot, agent: Agent): Promise<Action[]> {
  if (await hasDueWake(db, agent.name, db.now)) return [];
  return resumeAsProbe(await observeIssues(db, await issuesAwaitingAgent(db, agent.name)), agent);
}
