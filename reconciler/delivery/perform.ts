import { hash } from 'node:crypto';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { driveCall } from '../ledger/drive.ts';
import type { Effector } from '../ledger/effector.ts';
import type { CallRequest } from '../ledger/request.ts';
import { takeTurn } from '../ledger/turn.ts';
import type { Courier } from './deliver.ts';
import { type Effect, Setback } from './project-site.ts';

/** How long a request that a forge never answered may still land. A push names what it replaces, and needs none. */
const FORGE_SETTLE_SEC = 30;

/** No Tool can have such a name. */
type DeliveryTool = 'reeve:push' | 'reeve:pull-request' | 'reeve:comment';

/** Has the effect once, through the ledger, or throws a `Setback`. `args` tell it from the job's others. */
export async function perform(
  { store, owner, host, isGone, sleep, crashPoint }: Courier,
  jobId: string,
  tool: DeliveryTool,
  args: object,
  effect: Effect,
): Promise<void> {
  const settleSec = tool === 'reeve:push' ? 0 : FORGE_SETTLE_SEC;
  const request: CallRequest = {
    ...{ jobId, tool, owner, host, runId: null, urls: [], isGated: false },
    sender: 'delivery',
    sideEffect: 'external',
    idempotencyKey: hash('sha256', canonicalJson([jobId, tool, args])),
    args: { text: canonicalJson(args) },
    policy: { onUnknown: 'verify', onError: 'unknown', approval: 'none', settleSec },
  };
  let setback: Setback | undefined;
  const effector: Effector = {
    async send() {
      try {
        await effect.send();
        return { effect: 'done' };
      } catch (error) {
        if (!(error instanceof Setback)) throw error;
        setback = error;
        return { effect: error.kind === 'unsure' ? 'unsure' : 'none', error: error.message };
      }
    },
    // A remote that cannot be asked throws, which leaves the question open for the next try.
    verify: async () => ((await effect.hasHappened()) ? 'happened' : 'absent'),
  };
  const turn = (input: Parameters<typeof takeTurn>[2]) =>
    store.write((tx) => takeTurn(tx, request, input, isGone));
  const answer = await driveCall({ turn, sleep, crashPoint }, effector, true);
  if (answer.do === 'refuse') throw new Setback('temporary', answer.reason);
  const { id, status, retryAt } = answer.call;
  if (status === 'succeeded') return;
  throw setback ?? new Setback('unsure', `${id} (${tool}) got no answer, and may still land`, retryAt);
}
