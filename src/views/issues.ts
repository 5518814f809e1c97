import type { Snapshot } from '../../state/store.ts';
import { type Issue, isFinished } from '../../state/tables/issues.ts';
import { issueItem } from './items.ts';
import { followWaitsOf } from './waits.ts';

/** Only the list of issues has `need`: the entry of "needs a person" that the issue is, or waits for. */
type IssueItem = ReturnType<typeof issueItem> & { need?: { kind: string; name: string | null } | null };

export async function issueItems(db: Snapshot, rows: Issue[]): Promise<IssueItem[]> {
  const open = rows.filter(({ status }) => !isFinished(status)).map(({ name }) => name);
  const { ends } = await followWaitsOf(db, open);
  return rows.map((issue) => {
    const need = ends.needOf(issue.name)?.need;
    return { ...issueItem(issue), need: need ? { kind: need.kind, name: need.name } : null };
  });
}
