import type { Agent } from '../../state/tables/agents.ts';
import type { HostProfile } from '../../state/tables/hosts.ts';
import type { Claim } from '../../state/tables/wakes.ts';
import type { World } from '../views.ts';

function selects({ spec }: Agent, { labels }: HostProfile): boolean {
  return Object.entries(spec.hostSelector ?? {}).every(([key, value]) => labels[key] === value);
}

/** Null if the host may run nothing of this agent. An embedded store has one host, which runs everything. */
export function claimOf(host: string, agent: Agent, { hosts }: World): Claim | null {
  if (hosts === null) return { host, keepers: [], finishers: [], isDraining: false };
  const suitable = hosts.filter((each) => selects(agent, each));
  const own = suitable.find(({ name }) => name === host);
  if (!own) return null;
  const others = (draining: boolean) =>
    suitable.filter((each) => each !== own && each.draining === draining).map(({ name }) => name);
  return { host, keepers: others(false), finishers: others(true), isDraining: own.draining };
}

/** Why no host can start new work of this agent, if some are live. */
export function whyNoHost(agent: Agent, { hosts }: World): string | null {
  if (!hosts?.length || hosts.some((host) => selects(agent, host) && !host.draining)) return null;
  return hosts.some((host) => selects(agent, host))
    ? `every host that can run agent ${agent.name} is draining`
    : `no live host has the labels in the hostSelector of agent ${agent.name}`;
}
