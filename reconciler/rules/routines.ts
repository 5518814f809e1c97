import type { Routine, ScheduledRoutine, Slot } from '../../state/tables/routines.ts';
import type { Action } from '../actions.ts';
import type { IssueView, World } from '../views.ts';
import { situationOf } from './situation.ts';
import { dueSlots } from './slots.ts';

/** A slot this recent was not missed: it is only that passes come at intervals, as from cron. */
const ON_TIME_MS = 5 * 60 * 1000;

/**
 * Makes an issue for each slot that is due, as far as `catchUp` and `overlap` allow. `takenNames` are
 * those of existing issues that a due slot's issue could collide with. `firedEarly` are the slots that have
 * made their issues already, under a clock that was ahead.
 */
export function fireRoutine(
  routine: ScheduledRoutine,
  earlier: IssueView[],
  takenNames: ReadonlySet<string>,
  world: World,
  firedEarly: number[] = [],
): Action[] {
  const { now, fleet } = world;
  const { name, spec } = routine;
  const { slots, nextSlotAt } = dueSlots(
    spec,
    routine.lastSlotAt,
    now,
    spec.catchUp === 'all' ? spec.maxCatchUp : 1,
  );
  const lastSlotAt = slots.at(-1) ?? routine.lastSlotAt;
  const advance: Action = {
    type: 'advance_routine',
    routine: name,
    lastSlotAt,
    nextSlotAt,
    reason: 'its slots are settled',
  };
  if (spec.paused) return [advance];

  const decide = (slotAt: number): Firing => {
    if (!fleet.paused && spec.catchUp === 'none' && now - slotAt > ON_TIME_MS)
      return unfired('skipped', null, 'it was missed (catchUp: none)');
    const issue = issueName(name, slotAt);
    const firing = fireOnce(routine, earlier, issue, world);
    const isTaken = firing.outcome === 'fired' && takenNames.has(issue);
    return isTaken ? unfired('coalesced', issue, `there is already an issue ${issue}`) : firing;
  };
  const fire = (slotAt: number): Action[] => {
    const { outcome, issue, reason, actions } = decide(slotAt);
    return [...actions, { type: 'record_slot', slot: { routine: name, slotAt, outcome, issue }, reason }];
  };
  return [...slots.filter((slotAt) => !firedEarly.includes(slotAt)).flatMap(fire), advance];
}

export interface Firing extends Pick<Slot, 'outcome' | 'issue'> {
  reason: string;
  actions: Action[];
}

/** Makes one issue of the given name, unless a pause or `overlap` says no. A slot, a person or a webhook asks. */
export function fireOnce(
  { name, spec }: Pick<Routine, 'name' | 'spec'>,
  earlier: IssueView[],
  issue: string,
  { fleet }: World,
): Firing {
  if (spec.paused) return unfired('skipped', null, 'the routine is paused');
  if (fleet.paused) return unfired('skipped', null, 'the fleet is paused');
  const busy = spec.overlap === 'allow' ? undefined : earlier.find(isUnderWay)?.issue.name;
  if (busy && spec.overlap === 'skip') return unfired('skipped', null, `${busy} is still under way`);
  if (busy) return unfired('coalesced', busy, `${busy} is still under way`);
  const create: Action = {
    type: 'create_issue',
    issue: { ...spec.issue, name: issue, origin: 'routine', routine: name, status: 'todo' },
    reason: `made by routine ${name}`,
  };
  return { outcome: 'fired', issue, reason: `made ${issue}`, actions: [create] };
}

function unfired(outcome: 'skipped' | 'coalesced', issue: string | null, reason: string): Firing {
  return { outcome, issue, reason, actions: [] };
}

function isUnderWay(view: IssueView): boolean {
  return ['ready', 'queued', 'running', 'stranded'].includes(situationOf(view));
}

/** The slot's time in UTC, as in `nightly-20260301-020000`. */
export function issueName(routine: string, slotAt: number): string {
  return `${routine}-${new Date(slotAt).toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-')}`;
}
