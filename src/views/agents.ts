import { observeWorld } from '../../reconciler/observe.ts';
import { faultsOf, type Hold, holdOn } from '../../reconciler/rules/availability.ts';
import { agentBudget } from '../../reconciler/rules/budgets.ts';
import { nextTimerAt } from '../../reconciler/rules/timers.ts';
import type { Snapshot } from '../../state/store.ts';
import type { Agent } from '../../state/tables/agents.ts';
import { liveRunPlaces } from '../../state/tables/runs.ts';
import { iso } from './time.ts';

export type AgentStatus = 'idle' | 'running' | Exclude<Hold['kind'], 'not_accepting'>;

export type AgentItem = Awaited<ReturnType<typeof agentItems>>[number];

export async function agentItems(db: Snapshot, agents: Agent[]) {
  const world = await observeWorld(db);
  const live = await liveRunPlaces(db);
  return agents.map((agent) => {
    const hold = holdOn(agent, world);
    const liveRuns = live.filter((run) => run.agent === agent.name).length;
    const { spentUsd, limitUsd } = agentBudget(agent, world);
    return {
      name: agent.name,
      status: statusOf(hold, liveRuns),
      /** One that concerns a single host shows here, though the agent runs on the others. */
      hold: holdItem(hold ?? faultsOf(agent, world)[0]),
      /** The pause that `resume` lifts, as against one in git. */
      pausedByOperator: agent.paused,
      adapter: agent.spec.adapter.type,
      liveRuns,
      spentUsd,
      budgetUsd: limitUsd,
      nextTimerAt: hold ? null : iso(nextTimerAt(agent)),
      file: agent.file,
      createdAt: iso(agent.createdAt),
      archivedAt: iso(agent.archivedAt),
    };
  });
}

function holdItem(hold: Hold | undefined) {
  if (!hold) return null;
  const { kind, why, remedy: next, needsPerson, fault } = hold;
  return {
    ...{ why, next, needsPerson },
    cause: fault?.cause ?? kind,
    host: fault?.host ?? null,
    since: iso(fault?.since ?? null),
    until: iso(fault?.until ?? null),
    probeAt: iso(fault?.until === null && fault.probe === null ? fault.probeAt : null),
  };
}

/** A hold shows even while an earlier run is still live, since it is what decides the next one. */
function statusOf(hold: Hold | null, liveRuns: number): AgentStatus {
  if (hold && hold.kind !== 'not_accepting') return hold.kind;
  return liveRuns > 0 ? 'running' : 'idle';
}
