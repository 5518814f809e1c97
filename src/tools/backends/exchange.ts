import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { Cause, Outcome } from '../../../reconciler/ledger/effector.ts';
import { codeOf, messageOf } from '../../../specs/errors.ts';

const CONNECT_TIMEOUT_MS = 30_000;

const CAUSES: Record<number, Cause> = {
  300: 'ambiguous_recipient',
  401: 'auth',
  403: 'auth',
  408: 'temporary',
  429: 'temporary',
};

export interface HttpRequest {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body?: string;
}

/** No byte of the request left this host. */
export class NeverSent extends Error {}

/**
 * Sends one request and gives its response as soon as the headers are in. It has a connection of its own,
 * since a failure on a reused one cannot tell a request that was lost from one that was never sent.
 */
export function exchange({ url, method, headers, body }: HttpRequest, signal?: AbortSignal) {
  return new Promise<IncomingMessage>((resolve, reject) => {
    const isTls = url.protocol === 'https:';
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const options = { method, headers: { ...headers, ...length }, agent: false, signal };
    const request = (isTls ? httpsRequest : httpRequest)(url, options, resolve);
    const timer = setTimeout(() => request.destroy(new Error('timed out')), CONNECT_TIMEOUT_MS);
    let isConnected = false;
    request.once('socket', (socket) => {
      socket.once(isTls ? 'secureConnect' : 'connect', () => {
        clearTimeout(timer);
        isConnected = true;
        request.end(body);
      });
    });
    request.on('error', (error) => {
      clearTimeout(timer);
      const cause = signal?.aborted ? 'timed out' : (codeOf(error) ?? messageOf(error));
      reject(isConnected ? error : new NeverSent(`cannot connect to ${url.host} (${cause})`));
    });
    request.once('close', () => reject(new Error('closed without an answer')));
  });
}

/** What a final response that is not a success says of the effect. */
export function outcomeOfStatus({ statusCode = 0, headers }: IncomingMessage): Outcome {
  const error = `HTTP ${statusCode}`;
  const isTurnedDown = statusCode === 300 || (statusCode >= 400 && statusCode < 500);
  if (!isTurnedDown) return { effect: 'unsure', error };
  return {
    effect: 'none',
    error,
    cause: CAUSES[statusCode],
    retryAt: retryAtOf(headers['retry-after']),
    ...(statusCode === 429 && { isRateLimit: true }),
  };
}

/** Retry-After is a number of seconds or a date, which is in GMT even in the form that does not say so. */
export function retryAtOf(header = ''): number | undefined {
  if (/^\d{1,9}(\.\d+)?$/.test(header)) return Date.now() + Math.ceil(Number(header) * 1000);
  if (!/^[A-Za-z]{3}/.test(header)) return undefined;
  return Date.parse(/GMT|UTC|[+-]\d{4}$/.test(header) ? header : `${header} GMT`) || undefined;
}
