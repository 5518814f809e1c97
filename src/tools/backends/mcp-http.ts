import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { ErrorCode } from '@modelcontextprotocol/sdk/types.js';
import type { Outcome } from '../../../reconciler/ledger/effector.ts';
import { exchange, outcomeOfStatus } from './exchange.ts';
import { boundedMessages } from './mcp-messages.ts';

/** The server answered a message with an HTTP status in place of a result. */
export class StatusError extends Error {
  readonly outcome: Outcome;

  constructor(answer: IncomingMessage, hadSession: boolean) {
    super(`HTTP ${answer.statusCode}`);
    this.outcome =
      hadSession && answer.statusCode === 404
        ? { effect: 'none', error: 'the MCP server has ended the session', cause: 'temporary' }
        : outcomeOfStatus(answer);
  }
}

/** The SDK's transport, on requests that tell "never sent" from "no answer" and bound what they read. */
export function httpTransport(url: string, headers: Record<string, string>): StreamableHTTPClientTransport {
  return new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers }, fetch: boundedFetch });
}

async function boundedFetch(url: string | URL, init: RequestInit = {}): Promise<Response> {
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
  if (status !== 200) {
    answer.destroy();
    // The SDK follows these two within the origin. After any other redirect a message must not be resent.
    if (status < 300 || status === 307 || status === 308) return new Response(null, head);
    throw new StatusError(answer, 'mcp-session-id' in headers);
  }
  const isEventStream = /^text\/event-stream/i.test(answer.headers['content-type'] ?? '');
  const texts = isEventStream ? events(answer, body) : boundedMessages(answer, 'whole');
  return new Response(Readable.from(texts, { objectMode: false }), head);
}

/** The SDK would wait out its time limit on a stream that ends unanswered, so an error is put at the end. */
async function* events(answer: IncomingMessage, request = '{}'): AsyncIterable<string> {
  let isResumable = false;
  try {
    for await (const line of boundedMessages(answer, 'lines')) {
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
