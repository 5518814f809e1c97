import { closeSync, constants, fstatSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RunResult } from '../../../reconciler/ports.ts';
import type { Run } from '../../../state/tables/runs.ts';
import { excerpt, type LogStream } from '../../system/logs/index.ts';
import { type Places, runFolder } from '../../system/places.ts';
import { markDue } from './due.ts';
import { RUN_LOG } from './names.ts';

const MAX_STREAM_BYTES = 1024 * 1024;
const MAX_LOG_BYTES = 32 * 1024 * 1024;

/** A stored excerpt that is shorter than this is the whole stream. */
const WHOLE_EXCERPT_BYTES = 4000;

/** A run may have put a link or a pipe under the log's name. */
const { O_WRONLY, O_CREAT, O_APPEND, O_NOFOLLOW, O_NONBLOCK } = constants;
const APPEND = O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK;

export type Output = Pick<RunResult, 'exitCode' | 'stdoutExcerpt' | 'stderrExcerpt'>;

/**
 * Adds a run's output to its job's log. Call it before the run is settled: no later run can have added
 * its own by then, so a repeat after a crash safely replaces what the first try wrote.
 */
export function appendRunLog(places: Places, workspace: string, run: Run, output: Output): void {
  const fd = openSync(join(workspace, RUN_LOG), APPEND);
  try {
    const { size } = fstatSync(fd);
    const offset = Math.min(size, markDue(places, run.id, size));
    if (offset >= MAX_LOG_BYTES) return;
    if (offset < size) ftruncateSync(fd, offset);
    const started = new Date(run.startedAt ?? run.createdAt).toISOString();
    const part = [
      `=== ${run.id} (${run.agent}, ${run.reason}) started ${started}, exit code ${output.exitCode ?? 'unknown'}\n`,
      streamPart(places, run, 'stdout', output.stdoutExcerpt),
      streamPart(places, run, 'stderr', output.stderrExcerpt),
    ].join('');
    const isFull = offset + Buffer.byteLength(part) >= MAX_LOG_BYTES;
    writeFileSync(fd, isFull ? `${part}=== This log is full. See later runs with: reeve logs RUN\n` : part);
  } finally {
    closeSync(fd);
  }
}

function streamPart(places: Places, run: Run, stream: LogStream, end: string | null): string {
  if (end === null) return '';
  const isWhole = Buffer.byteLength(end) < WHOLE_EXCERPT_BYTES;
  const text = isWhole ? end : excerpt(runFolder(places, run.id), stream, MAX_STREAM_BYTES);
  // An excerpt gives up at most three bytes to start on a character.
  const isCut = Buffer.byteLength(text) >= MAX_STREAM_BYTES - 3;
  const note = isCut ? ` (its last MiB; see more with: reeve logs ${run.id})` : '';
  return `--- ${stream}${note}\n${text}${text.endsWith('\n') ? '' : '\n'}`;
}
