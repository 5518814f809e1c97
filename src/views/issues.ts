import type { Snapshot } from '../../state/store.ts';
import { type Issue, isFinished } from '../../state/tables/issues.ts';
import type { Places } from '../system/places.ts';
import { projectFields } from './deliveries.ts';
import { issueItem } from './items.ts';
import { followWaitsOf } from './waits.ts';

export type IssueRecord = Awaited<ReturnType<typeof issueRecords>>[number];

/** Without `places`, none has a `clone`. */
export async function issueRecords(db: Snapshot, rows: Issue[], places?: Places) {
  const fieldsOf = await projectFields(db, rows, places);
  return rows.map((issue) => ({ ...issueItem(issue), ...fieldsOf(issue.name) }));
}

/** Only the list of issues has `need`: the entry of "needs a person" that the issue is, or waits for. */
type IssueItem = IssueRecord & { need?: { kind: string; name: string | null } | null };

export async function issueItems(db: Snapshot, rows: Issue[], places?: Places): Promise<IssueItem[]> {
  const open = rows.filter(({ status }) => !isFinished(status)).map(({ name }) => name);
  const { ends } = await followWaitsOf(db, open);
  return (await issueRecords(db, rows, places)).map((issue) => {
    const need = ends.needOf(issue.name)?.need;
    return { ...issue, need: need ? { kind: need.kind, name: need.name } : null };
  });
}
