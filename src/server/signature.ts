import { createHmac } from 'node:crypto';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import type { Webhook } from '../../specs/kinds/webhook.ts';
import { resolveEnv } from '../system/environment.ts';
import { isSameSecret } from './guards.ts';
import { readBody } from './requests.ts';
import type { Exchange } from './route.ts';

/** Resolves to the body. The refusal is the same whatever is wrong, so that a stranger cannot learn which webhooks exist. */
export async function checkSignature(exchange: Exchange, webhook: Webhook | undefined): Promise<Buffer> {
  const { http, request } = exchange;
  const signature = http.req.header('x-hub-signature-256');
  const given = signature ?? http.req.header('x-gitlab-token');
  if (given !== undefined) {
    const body = await readBody(request);
    const secret = webhook && secretOf(webhook, exchange);
    const sign = (key: string) => `sha256=${createHmac('sha256', key).update(body).digest('hex')}`;
    if (secret && isSameSecret(given, signature === undefined ? secret : sign(secret))) return body;
  }
  throw new ReeveError(
    'unauthorized',
    'no webhook here takes this credential. Declare webhook.secret, and send X-Hub-Signature-256 or X-Gitlab-Token.',
  );
}

/** An empty secret would let anyone in, so it counts as none. Only the operator hears why. */
function secretOf({ secret }: Webhook, { backend, http, warn }: Exchange): string | undefined {
  const complain = (cause: string) => void warn(`${http.req.path} refuses every delivery: ${cause}`);
  try {
    const where = { repoDir: backend.places.repoDir, parent: process.env };
    return resolveEnv({ 'webhook.secret': secret }, where).secrets[0] || complain('webhook.secret is empty');
  } catch (error) {
    return complain(messageOf(error));
  }
}
