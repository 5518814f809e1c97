import type { Tx } from '../../state/store.ts';
import { issues } from '../../state/tables/issues.ts';
import { defaultTaskKey, queuedWakesForTask, RANKS, type Wake, wakes } from '../../state/tables/wakes.ts';
import type { Change, WakeRequest } from '../actions.ts';
import { keepNews } from './holds.ts';

const MAX_DETAIL_LENGTH = 4000;

export interface WakeOutcome {
  id: string;
  status: 'queued' | 'merged' | 'skipped';
  skipReason: string | null;
}

/** Wakes for one agent and task merge, so any amount of new input yields one later run. */
export async function queueWake(
  tx: Tx,
  { wake: request, reason: detail, skip }: Change<'wake_agent'>,
): Promise<WakeOutcome> {
  const { agent, issue = null } = request;
  const taskKey = request.taskKey ?? defaultTaskKey(issue);
  const rank = RANKS[(await issues.find(tx, issue))?.priority ?? 'medium'];
  const wake = { ...request, issue, taskKey, rank, detail, merged: 0, createdAt: tx.now };
  const subject = `${agent}${issue ? ` for ${issue}` : ''} (${request.reason})`;

  const earlier = skip ? null : toMergeInto(await queuedWakesForTask(tx, agent, taskKey), request);
  if (earlier) {
    await wakes.update(tx, earlier.id, merge(earlier, wake));
    await tx.emit({
      type: 'wake.merged',
      agent,
      issue,
      message: `wake of ${subject} merged into ${earlier.id}`,
    });
    return { id: earlier.id, status: 'merged', skipReason: null };
  }

  const outcome = {
    id: tx.newId('wake'),
    status: skip ? 'skipped' : 'queued',
    skipReason: skip ?? null,
  } as const;
  await wakes.insert(tx, { ...wake, ...outcome });
  // A person whose wake is refused is told so, and does not expect it later.
  if (skip && request.source === 'automation') await keepNews(tx, wake);
  const message = `wake of ${subject} ${outcome.status}: ${skip ?? detail}`;
  await tx.emit({ type: `wake.${outcome.status}`, agent, issue, message });
  return outcome;
}

/** A run has one job, so wakes that carry on different jobs stay apart, and run in turn. */
function toMergeInto(queued: Wake[], { issue, jobId }: WakeRequest): Wake | undefined {
  if (issue) return queued.find((wake) => wake.issue === issue || wake.jobId === null);
  if (!jobId) return queued[0];
  return (
    queued.find((wake) => wake.jobId === jobId) ??
    queued.find((wake) => wake.jobId === null && wake.issue === null)
  );
}

/** The earlier wake keeps its place in line. Only a person cuts a back-off short. */
function merge(
  earlier: Wake,
  later: Pick<Wake, 'source' | 'reason' | 'detail' | 'rank' | 'issue'> & Partial<Wake>,
) {
  const { source, reason } =
    later.source === 'on_demand' || later.reason === 'next_step' || earlier.source === 'timer'
      ? later
      : earlier;
  const detail = earlier.detail.includes(later.detail)
    ? earlier.detail
    : `${earlier.detail}; ${later.detail}`;
  return {
    source,
    reason,
    detail: detail.slice(-MAX_DETAIL_LENGTH),
    issue: earlier.issue ?? later.issue,
    jobId: earlier.jobId ?? later.jobId ?? null,
    rank: Math.min(earlier.rank, later.rank),
    merged: earlier.merged + 1,
    notBefore: later.source === 'on_demand' ? null : (later.notBefore ?? earlier.notBefore),
    // A delay is dated by the clock that set it, so that it can be mended if that was wrong.
    createdAt: (later.notBefore && later.createdAt) || earlier.createdAt,
  };
}

export async function skipWake(tx: Tx, { wake, reason }: Change<'skip_wake'>): Promise<void> {
  const { id, agent, issue } = wake;
  await wakes.update(tx, id, { status: 'skipped', skipReason: reason });
  await keepNews(tx, wake);
  await tx.emit({
    type: 'wake.skipped',
    agent,
    issue,
    message: `wake of ${agent} (${wake.reason}) skipped: ${reason}`,
  });
}
