import type { Routine } from '../../state/tables/routines.ts';
import type { Action } from '../actions.ts';
import type { IssueView, World } from '../views.ts';
import { situationOf } from './situation.ts';
import { dueSlots } from './slots.ts';

/** A slot this recent was not missed: it is only that passes come at intervals, as from cron. */
const ON_TIME_MS = 5 * 60 * 1000;

/**
 * Makes an issue for each slot that is due, as far as `catchUp` and `overlap` allow. `takenNames` are
 * those of existing issues that a due slot's issue could collide with.
 */
export function fireRoutine(
  routine: Routine,
  earlier: IssueView[],
  takenNames: ReadonlySet<string>,
  { now, fleet }: World,
): Action[] {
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

  const busy = spec.overlap === 'allow' ? undefined : earlier.find(isUnderWay)?.issue.name;
  const fire = (slotAt: number): Action[] => {
    const slot = (
      outcome: 'fired' | 'coalesced' | 'skipped',
      issue: string | null,
      reason: string,
    ): Action => ({
      type: 'record_slot',
      slot: { routine: name, slotAt, outcome, issue },
      reason,
    });
    if (fleet.paused) return [slot('skipped', null, 'the fleet is paused')];
    if (spec.catchUp === 'none' && now - slotAt > ON_TIME_MS)
      return [slot('skipped', null, 'it was missed (catchUp: none)')];
    if (busy && spec.overlap === 'skip') return [slot('skipped', null, `${busy} is still under way`)];
    if (busy) return [slot('coalesced', busy, `${busy} is still under way`)];

    const issue = issueName(name, slotAt);
    if (takenNames.has(issue)) return [slot('coalesced', issue, `there is already an issue ${issue}`)];
    const reason = `made by routine ${name}`;
    return [
      {
        type: 'create_issue',
        issue: { ...spec.issue, name: issue, origin: 'routine', routine: name, status: 'todo' },
        reason,
      },
      slot('fired', issue, `made ${issue}`),
    ];
  };
  return [...slots.flatMap(fire), advance];
}

function isUnderWay(view: IssueView): boolean {
  return ['ready', 'queued', 'running', 'stranded'].includes(situationOf(view));
}

/** The slot's time in UTC, as in `nightly-20260301-020000`. */
export function issueName(routine: string, slotAt: number): string {
  return `${routine}-${new Date(slotAt).toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-')}`;
}
