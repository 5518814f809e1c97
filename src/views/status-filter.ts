import { ReeveError } from '../../specs/errors.ts';
import { ISSUE_STATUSES } from '../../specs/issue-words.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Approval } from '../../state/tables/approvals.ts';
import type { CallStatus } from '../../state/tables/calls.ts';
import type { Notification } from '../../state/tables/notifications.ts';
import type { RunStatus } from '../../state/tables/runs.ts';
import type { StepStatus } from '../../state/tables/steps.ts';
import type { Wake } from '../../state/tables/wakes.ts';
import type { AgentStatus } from './agents.ts';
import type { JobStatus } from './jobs.ts';

export interface Statuses {
  names: readonly string[];
  /** False where a status is worked out, not kept in a column. Then a page is filtered once it is read. */
  isStored: boolean;
}

/** Takes a record, so that the compiler notices a status that is missing. */
function statuses<Status extends string>(all: Record<Status, 1>, isStored = true): Statuses {
  return { names: Object.keys(all), isStored };
}

const ENDS = { succeeded: 1, failed: 1, cancelled: 1 } as const;

export const STATUSES = {
  agents: statuses<AgentStatus>(
    { idle: 1, running: 1, paused: 1, over_budget: 1, held: 1, archived: 1 },
    false,
  ),
  issues: { names: ISSUE_STATUSES, isStored: true },
  runs: statuses<RunStatus>({ queued: 1, running: 1, ...ENDS, timed_out: 1 }),
  wakes: statuses<Wake['status']>({ queued: 1, started: 1, skipped: 1 }),
  jobs: statuses<JobStatus>({ queued: 1, running: 1, waiting: 1, ...ENDS }, false),
  steps: statuses<StepStatus>({ ready: 1, running: 1, blocked: 1, succeeded: 1, failed: 1, skipped: 1 }),
  calls: statuses<CallStatus>({ prepared: 1, running: 1, ...ENDS, unknown: 1 }),
  approvals: statuses<Approval['status']>({ pending: 1, approved: 1, rejected: 1, cancelled: 1 }),
  notifications: statuses<Notification['status']>({ pending: 1, delivered: 1, failed: 1, cancelled: 1 }),
};

/** A condition on rows where there can be one, and a test of items. */
export function statusFilter(known: Statuses | undefined, list: string | undefined) {
  if (list === undefined) return { condition: undefined, keeps: () => true };
  if (!known) throw new ReeveError('usage', 'this kind has no status. Leave out the status filter.');
  const asked = list.split(',').map((word) => word.trim());
  const stray = asked.find((word) => !known.names.includes(word));
  if (stray !== undefined)
    throw new ReeveError('usage', `no status "${oneLine(stray, 60)}". They are: ${known.names.join(', ')}.`);
  // Only Reeve's own words reach the query.
  const wanted = known.names.filter((name) => asked.includes(name));
  // This changes no answer. It is spelt as in the index `unsuccessful_runs`, which is otherwise not used.
  const indexed = wanted.includes('succeeded') ? '' : " AND status <> 'succeeded'";
  return {
    condition: known.isStored ? `status IN ('${wanted.join("', '")}')${indexed}` : undefined,
    keeps: (item: unknown) => wanted.includes((item as { status: string }).status),
  };
}
