import type { PlannedChange } from './changes.ts';
import { ifRenamed } from './lost-receipts.ts';

/** What a change does to work in flight, for a plan that has no store to say whether there is any. */
export function conditionsOf({ action, kind, name, fields }: PlannedChange): string[] {
  if (action === 'create' || action === 'restore') return [];
  const changed = (prefix: string) => fields.find(({ path }) => path.startsWith(`spec.${prefix}`));
  const isRemoved = action === 'remove';
  const ifRunning = `If issue ${name} has a live run, that run is stopped`;
  switch (kind) {
    case 'Issue':
      if (isRemoved) return [`${ifRunning}. If it is finished, it stays so.`];
      if (['done', 'cancelled'].includes(`${changed('status')?.after}`)) return [`${ifRunning}.`];
      if (changed('assignee')) return [`${ifRunning}, and the new assignee takes over its job.`];
      return changed('runSpec')
        ? [`If issue ${name} has started, its job keeps the RunSpec that it froze.`]
        : [];
    case 'Agent':
      return isRemoved
        ? [
            `If agent ${name} has live runs, they are stopped. Any issue that it was given at run time is blocked.`,
          ]
        : [];
    case 'RunSpec':
      return isRemoved || changed('')
        ? [`If a job has started with RunSpec ${name}, it keeps that RunSpec as it was.`]
        : [];
    case 'Tool':
      if (isRemoved)
        return [`If a job has called Tool ${name}, those receipts are lost to it. ${ifRenamed(name)}`];
      return changed('idempotency')
        ? [`If a job has called Tool ${name}, it keeps the key rules that it had.`]
        : [];
    default:
      return [];
  }
}
