import type { Snapshot } from '../../../state/store.ts';
import { openIssuesOfRoutine } from '../../../state/tables/issues.ts';
import { slots } from '../../../state/tables/routines.ts';
import type { Places } from '../../system/places.ts';
import { issueRecords } from '../issues.ts';
import { getDeclared } from '../lists.ts';
import { type RoutineItem, routineItems } from '../routines.ts';
import { iso } from '../time.ts';
import { RECENT } from './recent.ts';

export async function describeRoutine(db: Snapshot, name: string, places?: Places) {
  const routine = await getDeclared(db, 'Routine', name);
  const [item] = await routineItems(db, [routine]);
  const newest = await slots.select(db, 'WHERE routine = ? ORDER BY slot_at DESC LIMIT ?', [name, RECENT]);
  const { catchUp, overlap, issue } = routine.spec;
  return {
    ...(item as RoutineItem),
    catchUp,
    overlap,
    title: issue.title,
    slots: newest.reverse().map(({ slotAt, outcome, issue }) => ({ at: iso(slotAt), outcome, issue })),
    openIssues: await issueRecords(db, await openIssuesOfRoutine(db, name), places),
  };
}
