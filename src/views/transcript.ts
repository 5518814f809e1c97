import { existsSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { isLive, type Run } from '../../state/tables/runs.ts';
import type { Entry } from '../adapters/adapter.ts';
import { adapterFor } from '../adapters/index.ts';
import { readsOutput, transcribe } from '../adapters/transcript.ts';
import { readSessionNote } from '../runner/session-note.ts';
import { followLog, type LogStream, linesOf } from '../system/logs/index.ts';

export type TranscriptEntry = Entry | { type: 'output'; stream: LogStream; text: string };

interface Followed {
  run: Run;
  folder: string;
  isOver(): Promise<boolean>;
}

/** Whether the run's standard output is events that its adapter reads, and not plain text. */
export function printsEvents({ config: { adapter } }: Run): boolean {
  return readsOutput(adapterFor(adapter).reader(adapter, null));
}

/**
 * One of a run's streams, made readable and redacted, until `isOver`. Each entry comes with the position
 * to resume `from`: a count of entries, or of characters where the output is plain and is cut anywhere.
 */
export async function* transcriptOf(
  { run, folder, isOver }: Followed,
  stream: LogStream,
  from: number,
): AsyncIterable<[position: number, TranscriptEntry]> {
  if (run.startedAt === null && !isLive(run)) return;
  if (!isLive(run) && !existsSync(folder)) {
    if (from > 0) return;
    const text = run[`${stream}Excerpt`];
    if (!text) return;
    yield [0, { type: 'note', text: `The log is not on this host. This is the stored end of ${stream}.` }];
    yield [text.length, { type: 'output', stream, text }];
    return;
  }

  const chunks = followLog(folder, stream, isOver);
  const { adapter } = run.config;
  const reader = adapterFor(adapter).reader(adapter, readSessionNote(folder)?.resumed ?? null);
  let position = 0;
  if (stream === 'stdout' && readsOutput(reader)) {
    for await (const entry of transcribe(reader, linesOf(chunks)))
      if (++position > from) yield [position, entry];
    return;
  }
  for await (const piece of decoded(chunks)) {
    const text = piece.slice(Math.max(0, from - position));
    position += piece.length;
    if (text) yield [position, { type: 'output', stream, text }];
  }
}

async function* decoded(chunks: AsyncIterable<Buffer>): AsyncIterable<string> {
  const decoder = new StringDecoder();
  for await (const chunk of chunks) yield decoder.write(chunk);
  yield decoder.end();
}
