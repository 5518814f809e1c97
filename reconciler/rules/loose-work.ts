import type { Call } from '../../state/tables/calls.ts';
import type { LooseWork, World } from '../views.ts';
import { decideWith } from './approvals.ts';
import { faultsOf, whyOverBudget } from './availability.ts';
import { type Cause, causeOfHold, causeOfStandstill, decisionOn } from './causes.ts';
import { resolveWith } from './open-calls.ts';
import { isSettling } from './settling.ts';

/** The causes that need no issue to wait for them: those of agents, calls and approvals. */
export function looseCauses(loose: LooseWork, world: World): Cause[] {
  return [
    ...agentCauses(loose, world),
    ...loose.openCalls.flatMap((call) => unknownCall(call, loose.idleJobs.has(call.jobId))),
    ...loose.pendingApprovals.map((approval): Cause => {
      const { id, agent, question } = approval;
      const [why, next] = [`${agent} asks: ${question}`, decideWith(id)];
      return {
        key: id,
        need: { kind: 'approval', name: id, why, next, remedy: decisionOn(approval) },
        urgency: 'now',
      };
    }),
    ...loose.unsent.map((approval): Cause => {
      const { id, agent, question, callId: name } = approval;
      const why = `${agent} has not made this call since it was approved, and has no run to come: ${question}`;
      const next = `wake it again with: reeve approve ${id}, or call it off with: reeve reject ${id}`;
      const need = { kind: 'call', name, why, next, remedy: decisionOn(approval) } as const;
      return { key: `unsent ${id}`, need, urgency: 'now', isUnannounced: true };
    }),
  ];
}

/** A pause or a missing host matters only to work that waits. Any other hold will meet the next that comes. */
function agentCauses({ agents, wokenAgents }: LooseWork, world: World): Cause[] {
  return agents.flatMap((agent) => {
    const holds = [whyOverBudget(agent, world), ...faultsOf(agent, world)].filter((hold) => hold !== null);
    const standstill = wokenAgents.has(agent.name) && causeOfStandstill(agent, world);
    return [...holds.map((hold) => causeOfHold(agent, hold, world)), ...(standstill ? [standstill] : [])];
  });
}

/** Reeve sees a Tool's call through by itself. A program's own effect waits for a run of that program. */
function unknownCall(call: Call, isJobIdle: boolean): Cause[] {
  const { id, tool, jobId, error, settler, status, sender } = call;
  const isLeft =
    isJobIdle &&
    status === 'unknown' &&
    (sender === 'delivery' || (sender === 'caller' && !isSettling(call)));
  if (settler !== 'person' && !isLeft) return [];
  const why = `the outcome of this call of ${tool}, in ${jobId}, is unknown: ${error}`;
  const first =
    settler === 'person' || sender === 'delivery' ? '' : 'run its program again for that job, or ';
  const next = `${first}check with the provider, then: ${resolveWith(call)}`;
  const need = { kind: 'call', name: id, why, next, remedy: { type: 'resolve', call: id } } as const;
  return [{ key: id, need, urgency: 'now', isUnannounced: settler !== 'person' }];
}
