const [target, nth = '1'] = (process.env.REEVE_CRASH_AT ?? '').split('@');
const signal = process.env.REEVE_CRASH_SIGNAL ?? 'SIGKILL';
let remaining = Number(nth);

/**
 * A named place where a test can kill this process for real: `REEVE_CRASH_AT=run:spawned` the first
 * time that it gets there, `run:spawned@3` the third. With `REEVE_CRASH_SIGNAL=SIGSTOP` it freezes
 * there instead, so that the test can kill others at that exact moment.
 */
export function crashPoint(name: string): void {
  if (name === target && --remaining === 0) process.kill(process.pid, signal);
}
