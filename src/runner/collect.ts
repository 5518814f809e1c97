import type { RunFailure, RunResult } from '../../reconciler/ports.ts';
import type { Run } from '../../state/tables/runs.ts';
import { adapterFor } from '../adapters/index.ts';
import { excerpt, logLines } from './logs/index.ts';
import { readExit } from './process/inspect.ts';

const MAX_SUMMARY_LENGTH = 16_000;

const LOST: RunFailure = { code: 'process_lost', message: 'its process was lost, and left no exit status' };

/** Reads the result of a run whose processes are gone, from its folder alone. */
export async function collectRun(
  { config: { adapter: config } }: Run,
  folder: string,
): Promise<Omit<RunResult, 'unmet'>> {
  const exit = readExit(folder);
  const stdout = excerpt(folder, 'stdout');
  const stderr = excerpt(folder, 'stderr');
  const reading = await adapterFor(config).read(config, {
    folder,
    exitCode: exit.exitCode,
    stderr,
    lines: (stream) => logLines(folder, stream),
  });
  return {
    ...exit,
    failure: exit.exitCode === null ? LOST : reading.failure,
    hasOutput: `${stdout}${stderr}`.trim() !== '',
    summary: reading.summary?.slice(0, MAX_SUMMARY_LENGTH) ?? null,
    stdoutExcerpt: stdout || null,
    stderrExcerpt: stderr || null,
    sessionId: reading.sessionId ?? null,
    usage: reading.usage ?? {},
  };
}
