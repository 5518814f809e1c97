import type { Agent } from '../../state/tables/agents.ts';
import type { Approval } from '../../state/tables/approvals.ts';
import type { World } from '../views.ts';
import { type Hold, holdOn } from './availability.ts';
import { agentBudget } from './budgets.ts';
import { whyNoHost } from './placement.ts';

/** What a person can do about a need, in a form that an interface can make a button of. */
export type Remedy =
  | { type: 'resolve'; call: string }
  | { type: 'decide'; approval: string; question: string; call: string | null }
  | { type: 'retry' | 'review'; issue: string }
  | { type: 'answer'; issue: string; question: string }
  | { type: 'wake'; issue: string; agent: string }
  | { type: 'reopen'; blocker: string }
  | { type: 'resend'; target: string };

/** Something that stays as it is until a person acts. */
export interface Need {
  kind:
    | 'reconciler'
    | 'revision'
    | 'budget'
    | 'notifications'
    | 'project'
    | 'agent'
    | 'issue'
    | 'approval'
    | 'call';
  name: string | null;
  why: string;
  /** What resolves it. */
  next: string;
  /** An issue's title. */
  title?: string;
  /** Null where it takes a commit, or more thought than a button. */
  remedy?: Remedy | null;
}

/** Where a wait ends, if not at a live run or a wake that will come due. */
export interface Cause {
  /** The same for every wait that ends here. */
  key: string;
  need: Need;
  /**
   * When a person is needed. `if_awaited`: only while an agent's work waits for it. `not_yet`: it is a
   * person's own doing, or may still end by itself.
   */
  urgency: 'now' | 'if_awaited' | 'not_yet';
  /** It begins with no notification of its own. */
  isUnannounced?: boolean;
  /** The calls and approvals that it speaks of, which so need no entry of their own. */
  covers?: string[];
}

export function decisionOn({ id, question, callId }: Approval): Remedy {
  return { type: 'decide', approval: id, question, call: callId };
}

/** The fleet's pause and budget hold every agent, and are one cause. */
export function causeOfHold(agent: Agent, hold: Hold, world: World): Cause {
  const { kind, why, remedy: next } = hold;
  const isOfFleet =
    kind === 'over_budget'
      ? agentBudget(agent, world).level !== 'exhausted'
      : kind === 'paused' && world.fleet.paused;
  return {
    key: why,
    need: {
      kind: kind === 'over_budget' ? 'budget' : 'agent',
      name: isOfFleet ? null : agent.name,
      why,
      next,
    },
    urgency: hold.needsPerson ? 'now' : 'not_yet',
    isUnannounced: kind === 'not_accepting',
  };
}

/** What keeps a wake of the agent from starting once it is due. `finisher` is as for `whyNoHost`. */
export function causeOfStandstill(agent: Agent, world: World, finisher?: string | null): Cause | null {
  const hold = holdOn(agent, world);
  if (hold) return causeOfHold(agent, hold, world);
  const why = whyNoHost(agent, world, finisher);
  if (!why) return null;
  const next = 'have such a host take work. See them with: reeve get hosts';
  return {
    key: why,
    need: { kind: 'agent', name: agent.name, why, next },
    urgency: 'now',
    isUnannounced: true,
  };
}
