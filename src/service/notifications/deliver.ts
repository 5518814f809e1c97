import { MAX_ATTEMPTS, nextAttemptAt, sendable } from '../../../reconciler/rules/notifications.ts';
import type { Snapshot, Tx } from '../../../state/store.ts';
import { jobDeliveries } from '../../../state/tables/job-deliveries.ts';
import {
  type Notification,
  notifications,
  pendingFor,
  targetsDue,
} from '../../../state/tables/notifications.ts';
import { liveResources } from '../../../state/tables/resources.ts';
import { crashPoint } from '../../system/crash-points.ts';
import { whereaboutsOf } from '../../views/deliveries.ts';
import type { Site } from '../upkeep/gc.ts';
import { payloadOf } from './payload.ts';
import { type Failure, post, TIMEOUT_MS, urlOf } from './post.ts';

/** How long other reconcilers leave a claimed notification alone. After that its sender is taken for dead. */
const CLAIM_MS = 6 * TIMEOUT_MS;

/** Sends what is due: to all targets at once, and to each in order. Any number of reconcilers may do so. */
export async function deliverNotifications(site: Site, stopping: AbortSignal): Promise<void> {
  const targets = await site.store.read((db) => targetsDue(db, db.now));
  const ends = await Promise.allSettled(targets.map((target) => deliverTo(target, site, stopping)));
  for (const end of ends) if (end.status === 'rejected') throw end.reason;
}

async function nextFor(db: Snapshot, target: string): Promise<Notification | undefined> {
  return sendable(await pendingFor(db, target), db.now)[0];
}

async function deliverTo(name: string, { store, places }: Site, stopping: AbortSignal): Promise<void> {
  // Failures that are slow but never time out must not keep `--once` from ending.
  let failingMs = 0;
  while (!stopping.aborted && failingMs < TIMEOUT_MS) {
    // Looked for first without the write lock, since what is due may all wait behind a retry.
    const claim =
      (await store.read((db) => nextFor(db, name))) && (await store.write((tx) => claimNext(tx, name)));
    if (!claim) return;
    const { notification, target, fleet, delivery } = claim;
    const payload = payloadOf(notification, fleet, delivery && whereaboutsOf(delivery, places));
    crashPoint('notification:claimed');
    const startedAt = performance.now();
    const url = urlOf(name, target, places);
    const failure = url instanceof URL ? await post(url, payload, stopping) : url;
    if (failure) failingMs += performance.now() - startedAt;
    await store.write((tx) => record(tx, notification, failure));
    if (failure?.isBusy) return;
  }
}

/** Takes the target's next notification that can be sent, and ends those before it that never can. */
async function claimNext(tx: Tx, name: string) {
  const [fleet] = await liveResources(tx, 'Fleet');
  const target = new Map(Object.entries(fleet?.spec.notifications ?? {})).get(name);
  for (;;) {
    const next = await nextFor(tx, name);
    if (!next) return null;
    if (!fleet || !target) await end(tx, next, 'cancelled', 'its target is no longer in the Fleet');
    else if (next.attempts >= MAX_ATTEMPTS) await end(tx, next, 'failed', 'its last attempt was cut off');
    else {
      const claimed = { attempts: next.attempts + 1, dueAt: tx.now + CLAIM_MS };
      await notifications.update(tx, next.id, claimed);
      const delivery = next.event === 'issue.review' ? await jobDeliveries.find(tx, next.jobId) : null;
      return { notification: { ...next, ...claimed }, target, fleet: fleet.name, delivery };
    }
  }
}

async function record(tx: Tx, sent: Notification, failure: Failure | null): Promise<void> {
  const stored = await notifications.find(tx, sent.id);
  if (stored?.status !== 'pending') return;
  if (!failure) return end(tx, sent, 'delivered', null);
  // The claim ran out, and the outcome is now another sender's to record.
  if (stored.attempts !== sent.attempts) return;
  const { error, retryAt } = failure;
  const dueAt = nextAttemptAt(sent.attempts, tx.now, retryAt);
  if (dueAt === null) return end(tx, sent, 'failed', error);
  await notifications.update(tx, sent.id, { dueAt, error });
  const message = `${describe(sent)} is tried again at ${new Date(dueAt).toISOString()}: ${error}`;
  await tx.emit({ type: 'notification.delayed', message });
}

async function end(
  tx: Tx,
  notification: Notification,
  status: Exclude<Notification['status'], 'pending'>,
  error: string | null,
): Promise<void> {
  await notifications.update(tx, notification.id, { status, error, dueAt: null, endedAt: tx.now });
  const message = `${describe(notification)} ${status}${error ? `: ${error}` : ''}`;
  await tx.emit({ type: `notification.${status}`, message });
}

function describe({ id, event, target }: Notification): string {
  return `${id} (${event} to ${target})`;
}
