import { createHmac, type Hmac } from 'node:crypto';

const ENCODED = 'whsec_';

/**
 * A Standard Webhooks signature, ready for the body. A secret that starts with `whsec_` is base64, and
 * any other is its own bytes.
 */
export function beginSignature(secret: string, id: string, timestamp: string): Hmac {
  return createHmac('sha256', keyOf(secret)).update(`${id}.${timestamp}.`);
}

export function endSignature(signature: Hmac): string {
  return `v1,${signature.digest('base64')}`;
}

export function keyOf(secret: string): Buffer {
  return secret.startsWith(ENCODED)
    ? Buffer.from(secret.slice(ENCODED.length), 'base64')
    : Buffer.from(secret);
}
