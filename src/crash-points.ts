const [target, nth = '1'] = (process.env.REEVE_CRASH_AT ?? '').split('@');
let remaining = Number(nth);

/**
 * A named place where a test can kill this process for real: `REEVE_CRASH_AT=run:spawned` at the first
 * time it gets there, `run:spawned@3` at the third.
 */
export function crashPoint(name: string): void {
  if (name === target && --remaining === 0) process.kill(process.pid, 'SIGKILL');
}
