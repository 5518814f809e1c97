import type { Run } from '../../state/tables/runs.ts';
import type { ActionOf } from '../actions.ts';
import type { Presence } from '../ports.ts';

export type Move =
  | ActionOf<'requeue_run' | 'signal_run'>
  /** These touch the run's processes or folder before they touch the store. */
  | { type: 'kill' | 'settle' | 'watch' };

/** What to do about a running run, given what is left of its processes. */
export function reap(run: Run, presence: Presence, now: number): Move {
  if (presence === 'gone') return { type: 'settle' };
  if (presence === 'unstarted') return { type: 'requeue_run', run, reason: 'its command had not started' };
  if (run.signalled) {
    // A clock that stepped back must not stretch the grace period.
    const graceOver = Math.abs(now - run.signalled.at) >= run.config.adapter.graceSec * 1000;
    return { type: graceOver ? 'kill' : 'watch' };
  }
  const type = 'signal_run';
  if (presence === 'lingering') return { type, run, verdict: null, reason: 'it left processes behind' };
  if (run.stopRequest !== null) return { type, run, verdict: 'cancelled', reason: run.stopRequest };
  if (run.deadlineAt !== null && now >= run.deadlineAt)
    return { type, run, verdict: 'timed_out', reason: overdue(run) };
  return { type: 'watch' };
}

export function overdue(run: Run): string {
  return `it ran past its ${run.config.adapter.timeoutSec} s limit`;
}
