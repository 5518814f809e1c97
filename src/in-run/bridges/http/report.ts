import { ReeveError } from '../../../../specs/errors.ts';
import { oneLine } from '../../../../specs/printable.ts';
import { usageAt } from '../../../adapters/bridge-reader.ts';
import { textAt } from '../../../adapters/fields.ts';
import type { Outcome } from '../events.ts';

/** Reads what a remote agent says of its run. Any answer will do, and only `status: failed` is a failure. */
export function outcomeOf(report: unknown): Outcome {
  const summary = textAt(report, 'summary');
  const message = oneLine(textAt(report, 'error') ?? summary ?? 'the remote agent gave no reason', 1000);
  return {
    failure: textAt(report, 'status') === 'failed' ? { code: 'remote_failed', message } : null,
    summary,
    usage: usageAt(report, 'usage'),
    model: textAt(report, 'model'),
  };
}

/** The report that ends a run must say how, so that a misspelt failure is never taken for success. */
export function finishOf(report: unknown): Outcome {
  const status = textAt(report, 'status');
  if (status !== 'succeeded' && status !== 'failed')
    throw new ReeveError('usage', 'finish: status must be "succeeded" or "failed"');
  return outcomeOf(report);
}
