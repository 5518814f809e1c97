import type { Run, Signalled } from '../../state/tables/runs.ts';
import type { ActionOf } from '../actions.ts';
import type { Presence, RunFailure, Vitals } from '../ports.ts';

/** How long a program may take to exit after its closing event. */
const EXIT_WAIT_MS = 5000;

export type Move =
  | ActionOf<'requeue_run' | 'signal_run'>
  /** These touch the run's processes or folder before they touch the store. */
  | { type: 'kill' | 'settle' | 'watch' };

/** What to do about a running run, given what is left of its processes. */
export function reap(run: Run, presence: Presence, vitals: Vitals, now: number): Move {
  if (presence === 'gone') return { type: 'settle' };
  if (presence === 'unstarted') return { type: 'requeue_run', run, reason: 'its command had not started' };
  if (run.signalled) {
    // A clock that stepped back must not stretch the grace period.
    const graceOver = Math.abs(now - run.signalled.at) >= run.config.adapter.graceSec * 1000;
    return { type: graceOver ? 'kill' : 'watch' };
  }
  const stop = (verdict: Signalled['verdict'], reason: string): Move => ({
    type: 'signal_run',
    run,
    verdict,
    reason,
  });
  if (presence === 'lingering') return stop(null, 'it left processes behind');

  const { timeoutSec, silenceSec = 0 } = run.config.adapter;
  const isOverdue = hasPassed(timeoutSec, vitals.ranMs);
  if (vitals.closedMs !== null) {
    const mayExit = vitals.closedMs < EXIT_WAIT_MS && run.stopRequest === null && !isOverdue;
    return mayExit ? { type: 'watch' } : stop('finished', 'its program had finished, and did not exit');
  }
  if (run.stopRequest !== null) return stop('cancelled', run.stopRequest);
  if (isOverdue) return stop('timed_out', overdue(run, 'timed_out').message);
  if (hasPassed(silenceSec, vitals.silentMs)) return stop('silent', overdue(run, 'silent').message);
  return { type: 'watch' };
}

/** A limit of 0 is none. */
function hasPassed(limitSec: number, ms: number): boolean {
  return limitSec > 0 && ms >= limitSec * 1000;
}

export function overdue({ config: { adapter } }: Run, verdict: 'timed_out' | 'silent'): RunFailure {
  return verdict === 'silent'
    ? { code: 'silent', message: `it printed nothing for ${adapter.silenceSec} s (silenceSec)` }
    : { code: 'timeout', message: `it ran past its ${adapter.timeoutSec} s limit` };
}
