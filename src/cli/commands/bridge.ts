import { json } from 'node:stream/consumers';
import { ReeveError } from '../../../specs/errors.ts';
import type { Order } from '../../adapters/bridge-orders.ts';
import { emit } from '../../in-run/bridges/events.ts';
import { isInsideRun } from '../../in-run/client.ts';

/** Stands in for a remote agent as a run's process, so that the run is supervised and adopted like any other. */
export async function run(): Promise<number> {
  if (!isInsideRun()) throw new ReeveError('usage', 'only Reeve starts a bridge, for a remote agent');
  const order = (await json(process.stdin)) as Order;
  const outcome =
    order.type === 'http'
      ? await (await import('../../in-run/bridges/http/bridge.ts')).runOverHttp(order)
      : await (await import('../../in-run/bridges/openclaw/bridge.ts')).runOnGateway(order);
  emit({ type: 'result', ...outcome });
  return outcome.failure ? 1 : 0;
}
