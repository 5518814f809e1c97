import { addComment, REEVE } from '../../reconciler/apply/comments.ts';
import type { Store } from '../../state/store.ts';
import { comments } from '../../state/tables/comments.ts';
import type { Run } from '../../state/tables/runs.ts';
import { describeGaps, type Gap } from '../git/gaps.ts';

/** Tells the run's issue, once, that it is worked on without these. Returns the same words for the agent. */
export async function sayGaps(store: Store, { issue }: Run, gaps: Gap[]): Promise<string | null> {
  if (gaps.length === 0) return null;
  const note = `The checkout is not whole: ${describeGaps(gaps)}. Such a submodule is an empty or outdated folder, and such a file is only a pointer.`;
  if (issue === null) return note;
  await store.write(async (tx) => {
    const where = "WHERE issue = ? AND author_kind = 'reeve' AND body = ?";
    if (!(await comments.first(tx, where, [issue, note]))) await addComment(tx, issue, REEVE, note);
  });
  return note;
}
