import { ReeveError } from '../../../specs/errors.ts';
import { findResource, fleetSpec } from '../../../state/tables/resources.ts';
import { syncState } from '../../../state/tables/sync.ts';
import { perform } from '../../operations/perform.ts';
import { socketFolder } from '../../system/places.ts';
import { nudgeReconcilers, PUSHED_PATH } from '../../system/sockets.ts';
import { branchesIn } from '../hook-branches.ts';
import type { Route } from '../route.ts';
import { FIRING, RESULT } from '../shapes/index.ts';
import { checkSignature } from '../signature.ts';

/** GitLab keeps its Idempotency-Key when it sends again, so that comes before its other id. */
const DELIVERY_HEADERS = ['X-GitHub-Delivery', 'Idempotency-Key', 'webhook-id', 'X-Gitlab-Event-UUID'];

const firesNothing = (what: string) => ({
  message: `${what} fires nothing`,
  outcome: 'skipped',
  issue: null,
  isRepeat: false,
});

export const HOOK_ROUTES: Route[] = [
  {
    method: 'post',
    path: '/hooks/git',
    summary: 'Start a sync. The body is signed but not read: git alone says what changed.',
    access: 'signature',
    answer: RESULT,
    async handle(exchange) {
      await checkSignature(exchange, (await exchange.read(fleetSpec)).webhook);
      const isHeard = await nudgeReconcilers(socketFolder(exchange.backend.places), PUSHED_PATH);
      return {
        message: isHeard ? 'a sync has begun' : 'no reconciler is live here, so the next one will sync',
      };
    },
  },
  {
    method: 'post',
    path: '/hooks/routines/:name',
    summary: `Fire a Routine that declares a webhook, once for each id in ${DELIVERY_HEADERS.join(' or ')}.`,
    access: 'signature',
    answer: FIRING,
    async handle(exchange) {
      const { http, name, read, backend, nudge } = exchange;
      const routine = await read((db) => findResource(db, 'Routine', name));
      const { payload, signedId } = await checkSignature(
        exchange,
        routine?.archivedAt === null ? routine.spec.webhook : undefined,
      );
      if (http.req.header('x-github-event') === 'ping') return firesNothing('a ping');
      // The issue that it made would change the status, which is pushed again.
      const { statusBranches } = await read(syncState);
      const branches = statusBranches ? branchesIn(payload) : [];
      if (branches.length > 0 && branches.every((branch) => statusBranches?.includes(branch)))
        return firesNothing('news of the status branch');

      // Whoever replays a delivery can change any header that is not signed.
      const delivery = signedId ?? DELIVERY_HEADERS.map((header) => http.req.header(header)).find(Boolean);
      if (!delivery)
        throw new ReeveError('usage', 'this delivery has no id. Send a unique one as Idempotency-Key.');
      const result = await perform(backend, { operator: 'webhook' }, 'routine_fire', {
        routine: name,
        delivery,
      });
      await nudge();
      return result;
    },
  },
];
