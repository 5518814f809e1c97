import { setTimeout as sleep } from 'node:timers/promises';
import { streamSSE } from 'hono/streaming';
import { messageOf } from '../../specs/errors.ts';
import type { Exchange } from './route.ts';

const HEARTBEAT_MS = 10_000;
/** Heartbeats keep a socket busy, so only one whose client takes nothing is idle for this long. */
const STALLED_MS = 60_000;

interface Message {
  id?: string | number;
  event?: string;
  data?: object;
}

export interface EventStream {
  /** Resolves once the client has room for more, so nothing queues up for a slow one. Throws if it has gone. */
  send(messages: Message[]): Promise<void>;
  /** Aborts when the client goes, or the stream has ended. */
  signal: AbortSignal;
}

/** Answers with server-sent events. A failure only ends the stream, and the client resumes from its last id. */
export function eventStream({ http, warn }: Exchange, produce: (stream: EventStream) => Promise<void>) {
  const { outgoing } = http.env;
  const over = new AbortController();
  const { signal } = over;
  outgoing.setTimeout(STALLED_MS);
  http.header('x-accel-buffering', 'no');
  return streamSSE(http, async (stream) => {
    const stop = () => {
      over.abort();
      stream.abort();
    };
    if (outgoing.destroyed) return stop();
    outgoing.once('close', stop);

    async function write(text: string): Promise<void> {
      signal.throwIfAborted();
      await stream.write(text);
    }
    async function beat(): Promise<void> {
      for (;;) {
        await write(': heartbeat\n\n');
        await sleep(HEARTBEAT_MS, undefined, { signal });
      }
    }
    try {
      await Promise.race([beat(), produce({ signal, send: (batch) => write(batch.map(frame).join('')) })]);
    } catch (error) {
      if (!signal.aborted) warn(`an event stream ended: ${messageOf(error)}`);
    } finally {
      over.abort();
    }
  });
}

/** JSON holds no line break, so no text in it can begin a field or an event of its own. */
function frame({ id, event, data }: Message): string {
  const fields = Object.entries({ id, event, data: data && JSON.stringify(data) });
  return `${fields.map(([name, value]) => (value === undefined ? '' : `${name}: ${value}\n`)).join('')}\n`;
}
