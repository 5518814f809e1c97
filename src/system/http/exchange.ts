import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { codeOf, messageOf } from '../../../specs/errors.ts';
import { type Route, routeTo, whyProxyRefused } from './proxy.ts';

const CONNECT_TIMEOUT_MS = 30_000;
const PROXY_LOGIN_REQUIRED = 407;

export interface HttpRequest {
  url: URL;
  method: string;
  /** By lower-case name. */
  headers: Record<string, string>;
  body?: string;
}

/** No byte of the request reached its server. */
export class NeverSent extends Error {}

/**
 * Sends one request and gives its response as soon as the headers are in. It has a connection of its own,
 * since a failure on a reused one cannot tell a request that was lost from one that was never sent.
 */
export async function exchange(request: HttpRequest, signal?: AbortSignal): Promise<IncomingMessage> {
  const connecting = new AbortController();
  const timer = setTimeout(() => connecting.abort(), CONNECT_TIMEOUT_MS);
  const limit = signal ? AbortSignal.any([signal, connecting.signal]) : connecting.signal;
  try {
    const route = await routeTo(request.url, limit).catch((error) => {
      throw new NeverSent(messageOf(error));
    });
    return await send(request, route, limit, () => clearTimeout(timer));
  } finally {
    clearTimeout(timer);
  }
}

function send(
  { url, method, headers, body }: HttpRequest,
  route: Route,
  signal: AbortSignal,
  onConnect: () => void,
) {
  return new Promise<IncomingMessage>((resolve, reject) => {
    const isTls = route.peer.protocol === 'https:';
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const request = (isTls ? httpsRequest : httpRequest)(route.peer, {
      ...route.options,
      method,
      headers: { ...route.headers, ...headers, ...length },
      signal,
    });
    const via = route.kind === 'direct' ? '' : ' through the proxy';
    const neverSent = (cause: string) => {
      reject(new NeverSent(`cannot connect to ${url.host}${via} (${cause})`));
      request.destroy();
    };
    let isConnected = false;
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => {
      if (statusCode !== 200) neverSent(whyProxyRefused(statusCode));
    });
    request.once('socket', (socket) => {
      socket.once(isTls ? 'secureConnect' : 'connect', () => {
        onConnect();
        isConnected = true;
        request.end(body);
      });
    });
    request.once('response', (answer) => {
      if (route.kind !== 'relayed' || answer.statusCode !== PROXY_LOGIN_REQUIRED) resolve(answer);
      else neverSent(whyProxyRefused(PROXY_LOGIN_REQUIRED));
    });
    request.on('error', (error) => {
      if (isConnected) reject(error);
      else neverSent(signal.aborted ? 'timed out' : (codeOf(error) ?? messageOf(error)));
    });
    request.once('close', () => reject(new Error('closed without an answer')));
  });
}
