import { Refusal, request } from './api.ts';

interface StreamEvent {
  name: string;
  data: string;
}

interface Follower {
  onOpen(): void;
  /** Gets the events that arrived together. */
  onEvents(events: StreamEvent[]): void;
  /** With a refusal, there is no further attempt. */
  onBreak(refusal: Refusal | null): void;
}

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 3000;

/** The server speaks more often than this, so a longer silence is a connection that died unannounced. */
const SILENCE_MS = 40_000;

/**
 * Follows server-sent events until `signal` aborts, resuming after the last one seen. `EventSource` would
 * do this, but cannot send a bearer token.
 */
export async function follow(path: string, signal: AbortSignal, follower: Follower): Promise<void> {
  const position: Position = { lastId: null };
  let retryMs = FIRST_RETRY_MS;
  while (!signal.aborted) {
    try {
      await listen(path, position, signal, {
        ...follower,
        onOpen() {
          retryMs = FIRST_RETRY_MS;
          follower.onOpen();
        },
      });
    } catch (error) {
      if (error instanceof Refusal && error.status < 500 && error.status !== 429)
        return follower.onBreak(error);
    }
    if (signal.aborted) return;
    follower.onBreak(null);
    await new Promise((resolve) => setTimeout(resolve, retryMs));
    retryMs = Math.min(retryMs * 2, LAST_RETRY_MS);
  }
}

interface Position {
  lastId: string | null;
}

async function listen(path: string, position: Position, signal: AbortSignal, follower: Follower) {
  const silence = new AbortController();
  const startWatch = () => setTimeout(() => silence.abort(), SILENCE_MS);
  let watch = startWatch();
  try {
    const { body } = await request(path, {
      signal: AbortSignal.any([signal, silence.signal]),
      headers: position.lastId === null ? {} : { 'last-event-id': position.lastId },
    });
    if (!body) return;
    follower.onOpen();
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = '';
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      clearTimeout(watch);
      watch = startWatch();
      const blocks = (unfinished + chunk.value).split('\n\n');
      unfinished = blocks.pop() ?? '';
      const events = blocks.flatMap((block) => parseBlock(block, position));
      if (events.length > 0) follower.onEvents(events);
    }
  } finally {
    clearTimeout(watch);
    silence.abort();
  }
}

function parseBlock(block: string, position: Position): StreamEvent[] {
  const lines = block.split('\n');
  const values = (field: string) =>
    lines.filter((line) => line.startsWith(`${field}:`)).map((line) => line.replace(/^\w+: ?/, ''));
  position.lastId = values('id').at(-1) ?? position.lastId;
  const [name, data] = [values('event').at(-1), values('data')];
  return name || data.length > 0 ? [{ name: name ?? 'message', data: data.join('\n') }] : [];
}
