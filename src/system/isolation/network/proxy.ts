import {
  createServer,
  type IncomingMessage,
  request,
  type Server,
  type ServerResponse,
  STATUS_CODES,
} from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, pipeline } from 'node:stream';
import { authorityOf, parseTarget, type Target } from './addresses.ts';
import { NotListed } from './allow-list.ts';
import type { Dialer } from './dialer.ts';
import { freeAsItFlows } from './garbage.ts';

/** Headers that are about one connection, and so are not passed on. */
const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|upgrade|host|expect)$/i;
/** How an answer is framed depends on the client. */
const FRAMING = /^transfer-encoding$/i;
const ABSOLUTE_URL = /^http(?<secure>s?):\/\/(?:[^/?#@]*@)?(?<authority>[^/?#]*)\/?(?<rest>.*)$/i;
const MAX_HEADER_BYTES = 64 * 1024;

interface Destination {
  target: Target;
  authority: string;
  path: string;
  isSecure: boolean;
}

class BadRequest extends Error {}

/** An HTTP proxy that goes only where its dialer will. It never reads what a tunnel carries. */
export function proxyServer(dialer: Dialer, onRefusal: (refusal: NotListed) => void): Server {
  function answerTo(error: unknown) {
    if (error instanceof NotListed) onRefusal(error);
    const status = error instanceof NotListed ? 403 : error instanceof BadRequest ? 400 : 502;
    const text = status === 502 ? `Reeve could not connect: ${causeOf(error)}.` : causeOf(error);
    // Of a refused tunnel, most programs show only the status line.
    const phrase = status === 403 ? "Host not in Reeve's isolation.network" : STATUS_CODES[status];
    const body = `${text}\n`;
    const headers = [
      'Content-Type',
      'text/plain; charset=utf-8',
      'Content-Length',
      `${Buffer.byteLength(body)}`,
    ];
    return { status, phrase, headers, body };
  }

  const takeOver = (open: typeof openTunnel) => (asked: IncomingMessage, client: Duplex, head: Buffer) => {
    client.on('error', () => {}).unshift(head);
    open(dialer, asked, client).then(
      (server) => splice(client, server),
      (error) => {
        const { status, phrase, headers, body } = answerTo(error);
        client
          .resume()
          .end(headOf(`HTTP/1.1 ${status} ${phrase}`, [...headers, 'Connection', 'close']) + body);
      },
    );
  };

  // A model may think for many minutes, and an upload may take as long, so only the run's deadline limits them.
  const options = {
    requestTimeout: 0,
    keepAliveTimeout: 0,
    maxHeaderSize: MAX_HEADER_BYTES,
    requireHostHeader: false,
  };
  return createServer(options, (asked, response) => {
    relay(dialer, asked, response).catch((error) => {
      if (response.headersSent) return response.destroy();
      const { status, phrase, headers, body } = answerTo(error);
      return response.writeHead(status, phrase, headers).end(body);
    });
  })
    .on('connect', takeOver(openTunnel))
    .on('upgrade', takeOver(openUpgrade));
}

/** Joins two connections. Each may finish sending while it still receives. */
export function splice(one: Duplex, other: Duplex): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const) {
    // After a clean end `to` may still have bytes to send, and closes by itself.
    const follow = () => (from.readableEnded && from.writableFinished) || to.destroy();
    from
      .on('error', () => {})
      .on('close', follow)
      .pipe(to);
    freeAsItFlows(from);
    if (from.destroyed) follow();
  }
}

async function openTunnel(dialer: Dialer, { url = '' }: IncomingMessage, client: Duplex): Promise<Socket> {
  const target = parseTarget(url);
  if (!target) throw new BadRequest('CONNECT takes HOST:PORT.');
  const server = await dialer.tunnel(target);
  client.write('HTTP/1.1 200 Connection established\r\n\r\n');
  return server;
}

async function openUpgrade(dialer: Dialer, asked: IncomingMessage): Promise<Socket> {
  const destination = destinationOf(asked.url?.replace(/^ws/i, 'http'));
  const server = await reach(dialer, destination);
  const headers = [
    'Host',
    destination.authority,
    'Connection',
    'Upgrade',
    'Upgrade',
    asked.headers.upgrade ?? '',
  ];
  server.write(
    headOf(`${asked.method} ${destination.path} HTTP/1.1`, [...headers, ...endToEnd(asked)]),
    'latin1',
  );
  return server;
}

async function relay(dialer: Dialer, asked: IncomingMessage, response: ServerResponse): Promise<void> {
  const destination = destinationOf(asked.url);
  const { target, authority, path, isSecure } = destination;
  const { socket, login } = isSecure
    ? { socket: await reach(dialer, destination) }
    : await dialer.firstHop(target);
  if (response.destroyed) return void socket.destroy();
  response.on('close', () => socket.destroy());

  // The Host header is the checked one, or a server of many sites would answer for any of them.
  const headers = ['Host', authority, ...Object.entries(login ?? {}).flat(), ...endToEnd(asked)];
  const onward = request({
    method: asked.method,
    path: login ? `http://${authority}${path}` : path,
    headers,
    maxHeaderSize: MAX_HEADER_BYTES,
    createConnection: () => socket,
  });
  const answer = await new Promise<IncomingMessage>((resolve, reject) => {
    asked.pipe(onward.on('response', resolve).on('error', reject));
    freeAsItFlows(asked);
  });
  response
    .writeHead(answer.statusCode ?? 502, answer.statusMessage, endToEnd(answer, FRAMING))
    .flushHeaders();
  pipeline(answer, response, () => {});
  freeAsItFlows(answer);
}

/** Some libraries ask a proxy for an `https:` URL in the clear, and leave the TLS to it. */
async function reach(dialer: Dialer, { target, isSecure }: Destination): Promise<Socket> {
  const socket = await dialer.tunnel(target);
  return isSecure ? dialer.secure(socket, target.host) : socket;
}

/** The path is passed on as it was written, since a signature may cover it. */
function destinationOf(url = ''): Destination {
  const { secure, authority = '', rest } = ABSOLUTE_URL.exec(url)?.groups ?? {};
  const defaultPort = secure ? 443 : 80;
  const target = parseTarget(authority, defaultPort);
  if (!target) throw new BadRequest('This is a proxy: ask it for a whole http:// URL, or use CONNECT.');
  const named = authorityOf(target).replace(new RegExp(`:${defaultPort}$`), '');
  return { target, authority: named, path: `/${rest}`, isSecure: Boolean(secure) };
}

/** Names and values in turn, as they were sent. */
function endToEnd({ rawHeaders }: IncomingMessage, alsoDropped?: RegExp): string[] {
  const isKept = (name = '') => !HOP_BY_HOP.test(name) && !alsoDropped?.test(name);
  return rawHeaders.filter((_, index) => isKept(rawHeaders[index - (index % 2)]));
}

function headOf(firstLine: string, headers: string[]): string {
  return `${firstLine}\r\n${headers.map((text, index) => text + (index % 2 ? '\r\n' : ': ')).join('')}\r\n`;
}

function causeOf(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(causeOf).join('; ');
  return error instanceof Error ? error.message : String(error);
}
