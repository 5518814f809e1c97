import type { RunFailure, RunResult } from '../../reconciler/ports.ts';
import { hostLost } from '../../reconciler/rules/lost-hosts.ts';
import { isModelAdapter, modelOf } from '../../specs/adapter-types.ts';
import type { Store } from '../../state/store.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { End, Reader, Reading } from '../adapters/adapter.ts';
import { adapterFor } from '../adapters/index.ts';
import { readsOutput, transcribe } from '../adapters/transcript.ts';
import { refusedHostsIn } from '../system/isolation/network/refusals.ts';
import { CAP_NOTICE, excerpt, logLines } from '../system/logs/index.ts';
import { readExit, whyNoStatus } from '../system/process/inspect.ts';
import { BuiltInCalls } from './built-in-calls.ts';
import { wasFenced } from './fenced.ts';
import { readSessionNote } from './session-note.ts';

const MAX_SUMMARY_LENGTH = 16_000;
const MAX_FILES_LISTED = 1000;

const lost = (folder: string): RunFailure => ({ code: 'process_lost', message: whyNoStatus(folder) });

/** Reads the result of a run whose processes are gone, from its folder alone, and records its built-in calls. */
export async function collectRun(
  { id, config: { adapter: config }, host, signalled }: Run,
  folder: string,
  store: Store,
): Promise<Omit<RunResult, 'unmet' | 'ranMs'>> {
  const exit = readExit(folder);
  const stdout = excerpt(folder, 'stdout');
  const stderr = excerpt(folder, 'stderr');
  const note = isModelAdapter(config) ? readSessionNote(folder) : null;
  const reader = adapterFor(config).reader(config, note?.resumed ?? null);

  // A model's program prints events whatever the model does, so only what it said or did is output.
  let hasOutput = !isModelAdapter(config) && `${stdout}${stderr}`.trim() !== '';
  let hasGap = false;
  async function* lines() {
    for await (const line of logLines(folder, 'stdout')) {
      hasGap ||= line === CAP_NOTICE;
      yield line;
    }
  }
  if (readsOutput(reader)) {
    const builtIns = new BuiltInCalls();
    for await (const entry of transcribe(reader, lines())) {
      hasOutput ||= entry.type !== 'note';
      builtIns.see(entry);
    }
    await builtIns.record(store, id);
  }
  const end = {
    exitCode: exit.exitCode,
    stderr,
    folder,
    endedAt: exit.endedAt,
    timeZone: note?.timeZone,
    hasGap,
  };
  const wasStopped = exit.timedOut || Boolean(signalled?.verdict);
  const closing = wasStopped ? closingWord(reader, end, signalled?.verdict === 'finished') : null;
  const reading = closing ?? reader.finish(end);
  const wasLost = exit.exitCode === null && !closing;
  // A run that was killed may have printed no id, and its conversation goes on all the same.
  const session = reading.session ?? note?.resumed ?? (note?.sessionId ? { id: note.sessionId } : null);
  const refused = refusedHostsIn(folder);

  return {
    ...exit,
    failure: wasFenced(folder) ? hostLost(host) : wasLost ? lost(folder) : reading.failure,
    hadClosed: closing !== null,
    hasOutput: hasOutput || Boolean(reading.summary),
    summary: reading.summary?.slice(0, MAX_SUMMARY_LENGTH) ?? null,
    stdoutExcerpt: stdout || null,
    stderrExcerpt: stderr || null,
    conversation: note &&
      session && {
        sessionId: session.id,
        state: session.state ?? null,
        model: modelOf(config),
        cwd: note.cwd,
      },
    resumed: note?.resumed && note.resumed.id === session?.id ? { failures: note.failures ?? 0 } : null,
    model: reading.model ?? null,
    usage: reading.usage ?? {},
    filesWritten: reading.filesWritten?.slice(0, MAX_FILES_LISTED) ?? null,
    refusedHosts: refused.length > 0 ? refused : null,
  };
}

/**
 * What a program that was stopped had already said of its outcome, which its exit code then does not change.
 * Unless it was seen before the signal, a failure with no known cause may be only the program's answer to that.
 */
function closingWord(reader: Reader, end: End & { folder: string }, wasSeen: boolean): Reading | null {
  if (!reader.soFar?.(end.folder).hasClosed) return null;
  const reading = reader.finish({ ...end, exitCode: 0 });
  return wasSeen || !reading.failure || reading.failure.class ? reading : null;
}
