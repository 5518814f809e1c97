import type { KeyObject } from 'node:crypto';
import { messageOf, ReeveError } from '../../../../specs/errors.ts';
import type { OpenClawOrder } from '../../../adapters/bridge-orders.ts';
import type { OperationName } from '../../../operations/table.ts';
import { performFromRun } from '../../client.ts';
import { emit, emitNote, type Outcome } from '../events.ts';
import { verdictOf } from '../verdict.ts';
import { loadDeviceKey } from './device.ts';
import { RemoteRun } from './remote-run.ts';

const EXIT_SIGTERM = 143;

/** Runs the prompt on the gateway, and reports for its agent, which cannot reach Reeve. */
export async function runOnGateway(order: OpenClawOrder): Promise<Outcome> {
  let key: KeyObject;
  try {
    key = loadDeviceKey(order.deviceKeyFile);
  } catch (error) {
    const message = `cannot use the device key ${order.deviceKeyFile} (${messageOf(error)}); restore it, or remove it and pair again`;
    return { failure: { code: 'bad_device_key', message, class: 'setup' } };
  }
  // Without this a reply with no verdict would leave the issue resting, and not continued.
  if (order.checksOut) await report('issue_checkout');

  const run = new RemoteRun(order, key);
  process.on('SIGTERM', () => (run.isSent ? run.abort() : process.exit(EXIT_SIGTERM)));
  const outcome = await run.follow();
  if (outcome.summary) emit({ type: 'text', text: outcome.summary });

  const verdict = order.hasIssue && !outcome.failure && verdictOf(outcome.summary ?? '');
  const refusal = verdict && (await report(verdict.operation, verdict.message));
  // The next run is shown the comment, and so learns what is missing.
  if (refusal) await report('issue_comment', `The last line of the reply was refused: ${refusal}`);
  return outcome;
}

/** Resolves to the refusal, if there was one. Only a checkout waits for a reconciler, and not for long. */
async function report(operation: OperationName, message?: string): Promise<string | null> {
  try {
    const result = await performFromRun(operation, { message }, { ...process.env, REEVE_WAIT_SEC: '5' });
    emitNote(result.message);
    return null;
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    emitNote(`${operation}: ${error.message}`);
    return error.message;
  }
}
