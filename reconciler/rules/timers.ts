import { isModelAdapter } from '../../specs/adapter-types.ts';
import type { Agent } from '../../state/tables/agents.ts';
import type { Action } from '../actions.ts';
import type { World } from '../views.ts';
import { awaitsProbe, hasTimer, holdOn, wakeAgent } from './availability.ts';

export const NO_OPEN_WORK = 'it has no open work, and heartbeat.wakeWhenIdle is off';

export function nextTimerAt(agent: Agent): number | null {
  return hasTimer(agent)
    ? (agent.timerAt ?? agent.createdAt) + agent.spec.heartbeat.intervalSec * 1000
    : null;
}

/** Whether a timer wake depends on the agent having open work. A model bills even for finding none. */
export function needsWorkToWake({ spec }: Agent): boolean {
  return isModelAdapter(spec.adapter) && !spec.heartbeat.wakeWhenIdle;
}

/** However many intervals have passed, a timer fires once, and it keeps its beat. */
export function fireTimer(agent: Agent, isIdle: boolean, world: World): Action[] {
  const dueAt = nextTimerAt(agent);
  if (dueAt === null || (holdOn(agent, world) && !awaitsProbe(agent, world))) return [];
  const { intervalSec } = agent.spec.heartbeat;
  const intervalMs = intervalSec * 1000;
  const advance = (to: number, reason: string): Action => ({
    type: 'advance_timer',
    agent: agent.name,
    to,
    reason,
  });

  if (dueAt - world.now > 2 * intervalMs) return [advance(world.now, 'the clock stepped back')];
  if (world.now < dueAt) return [];
  const reason = `its ${intervalSec} s timer fired`;
  const wake = wakeAgent(agent, { source: 'timer', reason: 'timer' }, reason);
  return [
    advance(world.now - ((world.now - dueAt) % intervalMs), reason),
    isIdle ? { ...wake, skip: NO_OPEN_WORK } : wake,
  ];
}
