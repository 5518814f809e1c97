import { beginSignature, endSignature } from '../../../system/standard-webhooks.ts';

/** The headers of Standard Webhooks. */
export function webhookHeaders(
  id: string,
  body: string,
  secret: string | undefined,
  now: number,
): Record<string, string> {
  const timestamp = String(Math.floor(now / 1000));
  const unsigned = { 'webhook-id': id, 'webhook-timestamp': timestamp };
  if (secret === undefined) return unsigned;
  return {
    ...unsigned,
    'webhook-signature': endSignature(beginSignature(secret, id, timestamp).update(body)),
  };
}
