import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { ErrorCode } from '@modelcontextprotocol/sdk/types.js';
import type { Outcome } from '../../../reconciler/ledger/effector.ts';
import { streamBody } from '../../system/http/body.ts';
import { exchange } from '../../system/http/exchange.ts';
import { readRefusal } from '../../system/http/refusal.ts';
import { outcomeOfStatus } from './http-answer.ts';
import { boundedMessages } from './mcp-messages.ts';
import type { Reporter } from './reporting.ts';

const FAREWELL_TIMEOUT_MS = 2000;

/** A 404 to a request that names a session. Nothing was done, and a new session is needed. */
export const SESSION_ENDED = {
  effect: 'none',
  error: 'the MCP server has ended the session',
  cause: 'temporary',
} as const;

/** The server answered a message with an HTTP status in place of a result. */
export class StatusError extends Error {
  readonly outcome: Outcome;

  constructor(outcome: Outcome & { error: string }) {
    super(outcome.error);
    this.outcome = outcome;
  }
}

/** A rate limit says nothing against the session, which may hold the state of earlier calls. */
export function isRateLimit(error: unknown): boolean {
  return (
    error instanceof StatusError && error.outcome.effect === 'none' && error.outcome.isRateLimit === true
  );
}

/** The SDK's transport, on requests that tell "never sent" from "no answer" and bound what they read. */
export class HttpSession extends StreamableHTTPClientTransport {
  #closing: Promise<void> | undefined;

  constructor(url: string, headers: Record<string, string>, reporter: Reporter) {
    super(new URL(url), { requestInit: { headers }, fetch: (to, init) => boundedFetch(reporter, to, init) });
  }

  /** Tells the server that it may forget the session. It is free to refuse, or to be gone. */
  override close(): Promise<void> {
    this.#closing ??= new Promise((resolve) => {
      const timer = setTimeout(resolve, FAREWELL_TIMEOUT_MS);
      void this.terminateSession()
        .catch(() => {})
        .then(() => resolve(clearTimeout(timer)));
    }).then(() => super.close());
    return this.#closing;
  }
}

async function boundedFetch(
  reporter: Reporter,
  url: string | URL,
  init: RequestInit = {},
): Promise<Response> {
  const { method = 'GET' } = init;
  const headers = Object.fromEntries(new Headers(init.headers));
  // Nothing listens for what a server says unasked, and an open stream would keep the process alive.
  if (method === 'GET' && !headers['last-event-id']) return new Response(null, { status: 405 });

  const body = typeof init.body === 'string' ? init.body : undefined;
  const answer = await exchange({ url: new URL(url), method, headers, body }, init.signal ?? undefined);
  const { statusCode: status = 0 } = answer;
  const head = {
    status,
    headers: Object.entries(answer.headers).map(([name, value]) => [name, String(value)]),
  };
  // The SDK follows these two within the origin. After any other redirect a message must not be resent.
  if (status >= 300 && status !== 307 && status !== 308) {
    const said = await readRefusal(answer);
    const hasEnded = status === 404 && 'mcp-session-id' in headers;
    throw new StatusError(hasEnded ? SESSION_ENDED : outcomeOfStatus(answer, said, reporter));
  }
  if (status !== 200 || method === 'DELETE') {
    answer.destroy();
    return new Response(null, head);
  }
  const isEventStream = /^text\/event-stream/i.test(answer.headers['content-type'] ?? '');
  const texts = isEventStream ? events(answer, body) : boundedMessages(streamBody(answer), 'whole');
  return new Response(Readable.from(texts, { objectMode: false }), head);
}

/** The SDK would wait out its time limit on a stream that ends unanswered, so an error is put at the end. */
async function* events(answer: IncomingMessage, request = '{}'): AsyncIterable<string> {
  let isResumable = false;
  try {
    for await (const line of boundedMessages(streamBody(answer), 'lines')) {
      isResumable ||= line.startsWith('id:');
      yield `${line}\n`;
    }
  } catch {
    // A stream that broke has ended too.
  }
  const { id } = JSON.parse(request);
  if (id === undefined || isResumable) return;
  const error = { code: ErrorCode.ConnectionClosed, message: 'Connection closed' };
  yield `\ndata: ${JSON.stringify({ jsonrpc: '2.0', id, error })}\n\n`;
}
