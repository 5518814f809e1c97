import { Cell } from './cell.ts';
import { follow } from './event-stream.ts';

export const connection = new Cell<'connecting' | 'live' | 'offline'>('connecting');

/** Goes up whenever what is on the page may be out of date. */
export const changes = new Cell(0);

/** Some of what views say follows the clock, and no event marks it. */
const REFRESH_MS = 30_000;

export function noteChange(): void {
  changes.set(changes.value + 1);
}

/**
 * An event only says that it is time to look again, and so does connecting: nothing depends on seeing
 * each one. A hidden tab lets go of its stream, since a browser allows a server only six connections.
 * Returns the function that stops it.
 */
export function stayLive(): () => void {
  let stream = new AbortController();
  const connect = () => {
    stream.abort();
    if (document.hidden) return;
    stream = new AbortController();
    void follow('events/stream', stream.signal, {
      onOpen() {
        connection.set('live');
        noteChange();
      },
      onEvents: noteChange,
      onBreak: () => connection.set('offline'),
    });
  };
  const timer = setInterval(noteChange, REFRESH_MS);
  document.addEventListener('visibilitychange', connect);
  connect();
  return () => {
    stream.abort();
    clearInterval(timer);
    document.removeEventListener('visibilitychange', connect);
    connection.set('connecting');
  };
}
