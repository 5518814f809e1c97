import { json } from 'node:stream/consumers';
import { ReeveError } from '../../../specs/errors.ts';
import { emit } from '../../bridges/events.ts';
import type { Order } from '../../bridges/orders.ts';
import { isInsideRun } from '../../operations/from-run.ts';

/** Stands in for a remote agent as a run's process, so that the run is supervised and adopted like any other. */
export async function run(): Promise<number> {
  if (!isInsideRun()) throw new ReeveError('usage', 'only Reeve starts a bridge, for a remote agent');
  const order = (await json(process.stdin)) as Order;
  const outcome =
    order.type === 'http'
      ? await (await import('../../bridges/http/bridge.ts')).runOverHttp(order)
      : await (await import('../../bridges/openclaw/bridge.ts')).runOnGateway(order);
  emit({ type: 'result', ...outcome });
  return outcome.failure ? 1 : 0;
}
