import { ReeveError } from '../../../specs/errors.ts';
import { MAX_DURATION_SEC } from '../../../specs/limits.ts';
import { jsonOption } from '../json-option.ts';
import { operate, report } from '../operate.ts';
import type { CommonOptions } from '../options.ts';

const STATUSES: Record<string, string> = {
  start: 'running',
  done: 'succeeded',
  fail: 'failed',
  skip: 'skipped',
};

/**
 * `start` exits 1 for a step that is over, so that a script can write: `if reeve step start x; then …`.
 * That `if` takes any failure for "over", so only the run's own deadline ends the wait for a reconciler.
 */
export async function run(
  [verb = '', name]: string[],
  options: CommonOptions & { phase?: string; message?: string; result?: string },
): Promise<number> {
  const status = Object.hasOwn(STATUSES, verb) ? STATUSES[verb] : undefined;
  if (!status)
    throw new ReeveError('usage', `say ${Object.keys(STATUSES).join(', ')}, and then the step's name.`);
  const output = options.result === undefined ? undefined : jsonOption('--result', options.result);
  const result = await operate(
    'step',
    { name, status, phase: options.phase, error: options.message, output },
    options,
    { ...process.env, REEVE_WAIT_SEC: String(MAX_DURATION_SEC) },
  );
  report(result, options);
  return verb === 'start' && result.status !== 'running' ? 1 : 0;
}
