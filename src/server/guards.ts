import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { ReeveError } from '../../specs/errors.ts';

/** On every answer. The console may load only its own files, and nothing may frame it. */
export const PROTECTIVE_HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    ...['script', 'style', 'connect', 'font'].map((kind) => `${kind}-src 'self'`),
    "img-src 'self' data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

/** Digests are compared, so that the time taken tells nothing of the secret, not even its length. */
export function isSameSecret(given: string, secret: string): boolean {
  const digest = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}

/**
 * Keeps out other sites' pages. One can point a name of its own at this host, which Host gives away; an
 * address cannot be pointed elsewhere, so any will do. `names` are in lower case.
 */
export function checkHostAndOrigin({ host = '', origin }: IncomingHttpHeaders, names: string[]): void {
  const asked = urlOf(`http://${host}`);
  const name = asked?.hostname ?? '';
  if (name !== 'localhost' && !isIP(name.replace(/^\[|\]$/g, '')) && !names.includes(name)) {
    throw new ReeveError('refused', 'this server does not answer to that Host. Name it with --allow-host.');
  }
  if (origin === undefined) return;
  const page = urlOf(origin);
  // A proxy may put its own upstream in Host, while the page keeps the public name.
  const isProxied = page && page.hostname !== name && names.includes(page.hostname);
  if (!isProxied && !(page && page.host === urlOf(`${page.protocol}//${host}`)?.host)) {
    throw new ReeveError(
      'refused',
      "a page from another Origin may not use this server. If that is a proxy's name, give it with --allow-host.",
    );
  }
}

function urlOf(text: string): URL | null {
  return URL.canParse(text) ? new URL(text) : null;
}
