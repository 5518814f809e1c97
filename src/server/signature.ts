import { createHmac, randomUUID } from 'node:crypto';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import type { Webhook } from '../../specs/kinds/webhook.ts';
import { resolveEnv } from '../system/environment.ts';
import { beginSignature, endSignature, keyOf } from '../system/standard-webhooks.ts';
import { isSameSecret } from './guards.ts';
import { readDelivery, type Watcher } from './hook-body.ts';
import type { Exchange } from './route.ts';

/** How far a signed timestamp may be from this host's clock, either way. */
const MAX_SKEW_SEC = 300;

interface Delivery {
  /** Of a large one, only the start. */
  payload: Buffer;
  /** The delivery's id, if the signature covers one. */
  signedId: string | undefined;
}

/** One credential of a delivery. It is asked once, after it has watched the whole body. */
interface Proof extends Watcher {
  holds(): boolean;
  signed?: { id: string; timestamp: string };
}

type Header = (name: string) => string | undefined;

/**
 * Any one credential will do, since GitLab may send two. The refusal is the same whatever is wrong, so
 * that a stranger cannot learn which webhooks exist.
 */
export async function checkSignature(exchange: Exchange, webhook: Webhook | undefined): Promise<Delivery> {
  const header: Header = (name) => exchange.http.req.header(name);
  const secret = webhook && secretOf(webhook, exchange);
  // Without a secret the same work is done, with one that nobody knows.
  const key = secret ?? randomUUID();
  const proofs = [tokenProofs, standardProofs, hubProofs].flatMap((find) => find(header, key));
  if (proofs.length > 0) {
    const payload = await readDelivery(exchange.request, proofs);
    const proof = proofs.find((each) => each.holds());
    if (proof?.signed) checkFresh(proof.signed.timestamp);
    if (proof) return { payload, signedId: proof.signed?.id };
  }
  throw new ReeveError(
    'unauthorized',
    'no webhook here takes this credential. Declare webhook.secret, and send X-Hub-Signature-256, webhook-signature or X-Gitlab-Token.',
  );
}

function tokenProofs(header: Header, secret: string): Proof[] {
  const token = header('x-gitlab-token');
  return token === undefined ? [] : [{ holds: () => isSameSecret(token, secret) }];
}

/** Standard Webhooks, as GitLab's signing token. A sender that is changing its key sends several signatures. */
function standardProofs(header: Header, secret: string): Proof[] {
  const [id, timestamp, given] = ['id', 'timestamp', 'signature'].map((part) => header(`webhook-${part}`));
  if (!id || !timestamp || !given) return [];
  const signature = beginSignature(secret, id, timestamp);
  const holds = () => {
    const expected = endSignature(signature);
    return given.split(/,? +/).some((each) => isSameSecret(each, expected));
  };
  return [{ body: (chunk) => signature.update(chunk), holds, signed: { id, timestamp } }];
}

/** Of a form, GitHub signs the body, and Gitea the JSON inside it. */
function hubProofs(header: Header, secret: string): Proof[] {
  const given = header('x-hub-signature-256');
  if (given === undefined) return [];
  return (['body', 'payload'] as const).map((part) => {
    const signature = createHmac('sha256', secret);
    return {
      [part]: (chunk: Buffer) => signature.update(chunk),
      holds: () => isSameSecret(given, `sha256=${signature.digest('hex')}`),
    };
  });
}

function checkFresh(timestamp: string): void {
  if (Math.abs(Date.now() / 1000 - Number(timestamp)) <= MAX_SKEW_SEC) return;
  throw new ReeveError(
    'unauthorized',
    `webhook-timestamp is not within ${MAX_SKEW_SEC} s of this host's clock, so this may be a replay. Check both clocks, and send it anew.`,
  );
}

/** An empty secret would let anyone in, so it counts as none. Only the operator hears why. */
function secretOf({ secret }: Webhook, { backend, http, warn }: Exchange): string | undefined {
  const complain = (cause: string) => void warn(`${http.req.path} refuses every delivery: ${cause}`);
  try {
    const where = { repoDir: backend.places.repoDir, parent: process.env };
    const [text = ''] = resolveEnv({ 'webhook.secret': secret }, where).secrets;
    return keyOf(text).length > 0 ? text : complain('webhook.secret is empty');
  } catch (error) {
    return complain(messageOf(error));
  }
}
