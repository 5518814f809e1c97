import type { Agent, AgentHold, HoldCause } from '../../state/tables/agents.ts';
import type { World } from '../views.ts';

const CAUSES: Record<HoldCause, string> = {
  limit: 'is at a usage limit',
  outage: 'cannot reach its provider',
  login: 'was refused by its provider',
  setup: 'cannot start',
  failing: 'keeps failing',
};

/** The agent's stored holds that are in force: on one host, or with none given on any. */
export function holdsOf(
  { holds }: Agent,
  { now, hosts }: Pick<World, 'now' | 'hosts'>,
  host?: string,
): AgentHold[] {
  const isOnHost = (hold: AgentHold) =>
    host === undefined || hosts === null || hold.host === null || hold.host === host;
  return (holds ?? []).filter((hold) => isOnHost(hold) && (hold.until === null || hold.until > now));
}

/** Whether one run may start, to find out if the agent is well again. */
export function isProbeDue({ probe, probeAt }: AgentHold, now: number): boolean {
  return probe === null && probeAt !== null && probeAt <= now;
}

export function whyHeld(agent: string, { cause, host, error }: AgentHold): string {
  return `agent ${agent} ${CAUSES[cause]}${host === null ? '' : ` on host ${host}`}: ${error}`;
}

/** How the hold will end, or how to end it. */
export function howHoldEnds(agent: string, hold: AgentHold, now: number): string {
  const resume = `reeve resume ${agent}`;
  if (hold.until !== null) return `wait until ${new Date(hold.until).toISOString()}, or sooner: ${resume}`;
  const probe = describeProbe(hold, now);
  return hold.needsPerson ? `mend the cause (${probe}), then: ${resume}` : `wait (${probe}), or: ${resume}`;
}

function describeProbe({ probe, probeAt, probes }: AgentHold, now: number): string {
  if (probe !== null) return `${probe} is trying it again`;
  if (probeAt === null) return `Reeve has tried it again ${probes} times, and has stopped`;
  return probeAt > now
    ? `one run tries it again at ${new Date(probeAt).toISOString()}`
    : 'its next run tries it again';
}
