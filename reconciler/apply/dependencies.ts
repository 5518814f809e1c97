import type { Tx } from '../../state/store.ts';
import { addBlocker, issues, removeDeclaredBlockers } from '../../state/tables/issues.ts';
import type { Change } from '../actions.ts';
import { startAfresh } from './issues.ts';

export async function declareBlockers(
  tx: Tx,
  { issue, blockers }: Change<'declare_blockers'>,
): Promise<void> {
  await removeDeclaredBlockers(tx, issue);
  for (const blocker of blockers) await addBlocker(tx, issue, blocker, 'git');
}

export async function awaitBlockers(tx: Tx, { issue, reason }: Change<'await_blockers'>): Promise<void> {
  await issues.update(tx, issue, { awaitsBlockers: true });
  await tx.emit({ type: 'issue.waiting', issue, message: `issue ${issue} ${reason}` });
}

export async function blockersResolved(
  tx: Tx,
  { issue, reason }: Change<'blockers_resolved'>,
): Promise<void> {
  await issues.update(tx, issue, { awaitsBlockers: false });
  await startAfresh(tx, await issues.get(tx, issue));
  await tx.emit({ type: 'issue.waiting', issue, message: `issue ${issue}: ${reason}` });
}

export async function childrenCompleted(
  tx: Tx,
  { issue, reason }: Change<'children_completed'>,
): Promise<void> {
  await issues.update(tx, issue, { awaitsChildren: false });
  await tx.emit({ type: 'issue.waiting', issue, message: `issue ${issue}: ${reason}` });
}
