import type { Tx } from '../../state/store.ts';
import { issues } from '../../state/tables/issues.ts';
import type { Wake, WakeReason } from '../../state/tables/wakes.ts';
import { holdOnIssue } from '../rules/holds.ts';

/** The other wakes follow from the issue's state, and so come again by themselves. */
const NEWS: ReadonlySet<WakeReason> = new Set([
  'manual',
  'issue_commented',
  'issue_blockers_resolved',
  'issue_children_completed',
  'approval_decided',
]);

/** Notes a wake that gets no run, if a hold is what stands in its way. */
export async function keepNews(tx: Tx, wake: Pick<Wake, 'issue' | 'reason' | 'detail'>): Promise<void> {
  const issue = NEWS.has(wake.reason) ? await issues.find(tx, wake.issue) : null;
  if (!issue || !holdOnIssue(issue)) return;
  await issues.update(tx, issue.name, { news: { ...issue.news, [wake.reason]: wake.detail } });
}
