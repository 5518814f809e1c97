import { splitToolName } from '../../../specs/tool-name.ts';
import type { Snapshot } from '../../../state/store.ts';
import { calls } from '../../../state/tables/calls.ts';
import type { PlannedChange } from './changes.ts';
import { unfinishedJobs } from './frozen.ts';

/** An unfinished job that has calls of a Tool which is being removed. */
export interface LostReceipts {
  tool: string;
  job: string;
  issue: string | null;
  message: string;
}

export function ifRenamed(tool: string): string {
  return `If it has only been renamed, give the new Tool previousName: ${tool}`;
}

/** A Tool under a new name has new keys, so it would send again what the old one sent. */
export async function lostReceipts(db: Snapshot, changes: PlannedChange[]): Promise<LostReceipts[]> {
  const removed = changes.filter(({ kind, action }) => kind === 'Tool' && action === 'remove');
  if (removed.length === 0) return [];
  const open = await unfinishedJobs(db);
  const made = await calls.selectIn(
    db,
    open.map(({ id }) => id),
    (list) =>
      `WHERE job_id IN ${list} AND sender = 'reeve' AND status <> 'failed' AND side_effect <> 'read_only'`,
  );
  const callers = new Set(made.map(({ jobId, tool }) => `${jobId} ${splitToolName(tool).tool}`));
  return removed.flatMap(({ name: tool }) =>
    open
      .filter(({ id }) => callers.has(`${id} ${tool}`))
      .map(({ id, issue }) => {
        const loss = `loses its receipts of Tool ${tool}, and another Tool would send those calls again`;
        return {
          tool,
          job: id,
          issue,
          message: `${id}${issue ? ` (issue ${issue})` : ''} ${loss}. ${ifRenamed(tool)}`,
        };
      }),
  );
}
