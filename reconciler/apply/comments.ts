import type { Tx } from '../../state/store.ts';
import { type Author, type Comment, comments } from '../../state/tables/comments.ts';

export const REEVE: Author = { kind: 'reeve', name: 'reeve' };

export async function addComment(
  tx: Tx,
  issue: string,
  author: Author,
  body: string,
  { asksForRun = false } = {},
): Promise<Pick<Comment, 'id'>> {
  const { name, kind: authorKind, runId = null } = author;
  const id = tx.newId('comment');
  const [newest] = asksForRun
    ? await tx.all<{ seq: number }>('SELECT COALESCE(MAX(seq), 0) AS seq FROM runs')
    : [];
  const afterRun = newest?.seq ?? null;
  await comments.insert(tx, {
    id,
    issue,
    author: name,
    authorKind,
    runId,
    body,
    afterRun,
    createdAt: tx.now,
  });
  await tx.emit({ type: 'issue.comment', issue, runId, message: `${name} commented on ${issue}` });
  return { id };
}
