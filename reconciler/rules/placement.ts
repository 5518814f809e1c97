import type { Agent } from '../../state/tables/agents.ts';
import type { Host, HostProfile } from '../../state/tables/hosts.ts';
import type { Claim } from '../../state/tables/wakes.ts';
import type { World } from '../views.ts';
import { holdsOf } from './agent-holds.ts';

function selects({ spec }: Agent, { labels }: HostProfile): boolean {
  return Object.entries(spec.hostSelector ?? {}).every(([key, value]) => labels[key] === value);
}

/** A host without capacity never has a slot, so no work may wait for one there. */
function suitableHosts(agent: Agent, hosts: Host[]): Host[] {
  return hosts.filter((host) => selects(agent, host) && host.capacity !== 0);
}

/** Null if the host may run nothing of this agent. An embedded store has one host, which runs everything. */
export function claimOf(host: string, agent: Agent, world: World): Claim | null {
  const { hosts } = world;
  if (hosts === null) return { host, keepers: [], finishers: [], isDraining: false };
  const suitable = suitableHosts(agent, hosts);
  const own = suitable.find(({ name }) => name === host);
  if (!own) return null;
  const others = (takes: boolean) =>
    suitable
      .filter((each) => each !== own && takesWork(each, agent, world) === takes)
      .map(({ name }) => name);
  return { host, keepers: others(true), finishers: others(false), isDraining: own.draining };
}

function takesWork({ name, draining }: Host, agent: Agent, world: World): boolean {
  return !draining && !holdsOf(agent, world).some(({ host }) => host === name);
}

/** Whether some host of a shared store takes the agent's work, and has no hold on it. */
export function hasHostLeft(agent: Agent, world: World): boolean {
  return suitableHosts(agent, world.hosts ?? []).some(
    ({ name, draining }) => !draining && holdsOf(agent, world, name).length === 0,
  );
}

/** Why no host can start this agent, if some are live. `finisher` has the job, if only its next step is due. */
export function whyNoHost(agent: Agent, { hosts }: World, finisher?: string | null): string | null {
  if (!hosts?.length) return null;
  const suitable = suitableHosts(agent, hosts);
  if (suitable.some(({ name, draining }) => !draining || name === finisher)) return null;
  if (suitable.length > 0) return `every host that can run agent ${agent.name} is draining`;
  return hosts.some((host) => selects(agent, host))
    ? `every host that can run agent ${agent.name} has a capacity of 0`
    : `no live host has the labels in the hostSelector of agent ${agent.name}`;
}
