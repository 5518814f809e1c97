import type { Entry, Reader } from './adapter.ts';
import { parseEvent } from './parse-event.ts';

/** Feeds lines of output to a reader, and yields the transcript as it goes. */
export async function* transcribe(
  reader: Reader,
  lines: AsyncIterable<string> | Iterable<string>,
): AsyncIterable<Entry> {
  for await (const line of lines) yield* readLine(reader, line);
}

export function readLine(reader: Reader, line: string): Entry[] {
  const event = reader.event && line.startsWith('{') && parseEvent(line);
  return (event ? reader.event?.(event) : reader.line?.(line)) ?? [];
}

/** Whether the program prints anything that its adapter reads. */
export function readsOutput(reader: Reader): boolean {
  return reader.event !== undefined || reader.line !== undefined;
}
