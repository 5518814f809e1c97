import type { Tx } from '../../state/store.ts';
import { type Agent, type AgentHold, agentStates } from '../../state/tables/agents.ts';
import { queuedWakesOf, wakes } from '../../state/tables/wakes.ts';
import type { Change } from '../actions.ts';
import { isAnnounced } from '../rules/agent-faults.ts';
import { howHoldEnds, whyHeld } from '../rules/agent-holds.ts';
import { notify } from './notifications.ts';

export async function holdAgent(tx: Tx, { agent, hold, isNews }: Change<'hold_agent'>): Promise<void> {
  await editHolds(tx, agent, (holds) => [...holds.filter(({ host }) => host !== hold.host), hold]);
  const [message, remedy] = [whyHeld(agent, hold), howHoldEnds(agent, hold, tx.now)];
  await tx.emit({ type: 'agent.held', agent, message: `${message}. To let it run: ${remedy}` });
  if (isNews) await notify(tx, { event: 'agent.held', agent, message, remedy, subject: hold.cause });
}

export async function releaseAgent(tx: Tx, { agent, hold, reason }: Change<'release_agent'>): Promise<void> {
  await editHolds(tx, agent, (holds) => holds.filter(({ host }) => host !== hold.host));
  const message = `agent ${agent} is no longer held${hold.host === null ? '' : ` on host ${hold.host}`}: ${reason}`;
  await tx.emit({ type: 'agent.released', agent, message });
  if (isAnnounced(hold)) await notify(tx, { event: 'agent.released', agent, message, subject: hold.cause });
  if (hold.until === null || hold.until <= tx.now) return;
  // The retries of the runs that met the limit were put off until the same time.
  for (const { id, notBefore } of await queuedWakesOf(tx, agent))
    if (notBefore !== null && notBefore > tx.now) await wakes.update(tx, id, { notBefore: tx.now });
}

export async function countStrikes(tx: Tx, { agent, strikes }: Change<'count_strikes'>): Promise<void> {
  await agentStates.update(tx, agent, { strikes });
}

/** A person who asks for work may have mended the fault, so one run tries at once. */
export async function askForProbe(tx: Tx, agent: Agent | null): Promise<void> {
  if (agent?.holds)
    await editHolds(tx, agent.name, (holds) => holds.map((hold) => ({ ...hold, probeAt: tx.now })));
}

/** A run that is queued in spite of a hold is its probe. */
export async function markProbe(tx: Tx, agent: Agent, runId: string, host: string): Promise<void> {
  const applies = (hold: AgentHold) => !tx.isShared || hold.host === null || hold.host === host;
  if (agent.holds)
    await editHolds(tx, agent.name, (holds) =>
      holds.map((hold) => (applies(hold) ? { ...hold, probe: runId } : hold)),
    );
}

async function editHolds(tx: Tx, agent: string, edit: (holds: AgentHold[]) => AgentHold[]): Promise<void> {
  const holds = edit((await agentStates.get(tx, agent)).holds ?? []);
  await agentStates.update(tx, agent, { holds: holds.length > 0 ? holds : null });
}
