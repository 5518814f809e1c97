import type { Tx } from '../../state/store.ts';
import { agentStates } from '../../state/tables/agents.ts';
import { insertSlot, routineStates } from '../../state/tables/routines.ts';
import { FLEET_SCOPE, monthOf, setBudgetNotice } from '../../state/tables/spend.ts';
import type { Change } from '../actions.ts';
import { notify } from './notifications.ts';

export async function advanceTimer(tx: Tx, { agent, to, reason }: Change<'advance_timer'>): Promise<void> {
  await agentStates.update(tx, agent, { timerAt: to });
  await tx.emit({ type: 'agent.timer', agent, message: `agent ${agent}: ${reason}` });
}

export async function recordSlot(tx: Tx, { slot, reason }: Change<'record_slot'>): Promise<void> {
  await insertSlot(tx, slot);
  await tx.emit({
    type: slot.outcome === 'fired' ? 'routine.fired' : 'routine.skipped',
    issue: slot.issue,
    message: `routine ${slot.routine} slot ${new Date(slot.slotAt).toISOString()} ${slot.outcome}: ${reason}`,
  });
}

export async function advanceRoutine(tx: Tx, { routine, lastSlotAt, nextSlotAt }: Change<'advance_routine'>) {
  await routineStates.update(tx, routine, { lastSlotAt, nextSlotAt });
}

const NEWS = { ok: 'has room again', warning: 'is over 80%', exhausted: 'is used up, so no new run starts' };

export async function announceBudget(
  tx: Tx,
  { agent, level, reason }: Change<'announce_budget'>,
): Promise<void> {
  await setBudgetNotice(tx, monthOf(tx.now), agent ?? FLEET_SCOPE, level);
  const owner = agent === null ? 'the fleet' : `agent ${agent}`;
  const message = `the budget of ${owner} ${NEWS[level]}: ${reason}`;
  await tx.emit({ type: `budget.${level}`, agent, message });
  if (level === 'ok') return;
  const remedy = level === 'exhausted' ? 'raise budget.monthlyUsd, or wait for next month' : null;
  await notify(tx, { event: `budget.${level}`, agent, message, remedy });
}
