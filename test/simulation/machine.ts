import type { Presence, RunResult } from '../../reconciler/ports.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Deed } from './moves/agents.ts';

interface Report {
  operation: string;
  input: object;
  requestId: string;
}

/** What really exists of a run, whatever the store believes. */
export interface Process {
  handle: string;
  run: Run;
  /** The reconciler that holds its gate. */
  parent: string;
  state: Presence | 'gated';
  /** What it has yet to do. */
  script: Deed[];
  ignoresSigterm: boolean;
  outbox: Report[];
  /** The Tool calls that it has made, each to one reconciler. */
  calls: { owner: string; isAnswered: boolean; hasSucceeded: boolean }[];
  /** How many reports of the outbox some reconciler has delivered. */
  delivered: number;
  started: boolean;
  result: RunResult | null;
}

export function isRunning({ state }: Process): boolean {
  return state === 'alive' || state === 'lingering';
}

export function exit(process: Process, result: Partial<RunResult>): void {
  process.state = 'gone';
  process.result ??= {
    failure: null,
    exitCode: result.failure ? 1 : 0,
    timedOut: false,
    endedAt: null,
    hasOutput: true,
    summary: null,
    stdoutExcerpt: null,
    stderrExcerpt: null,
    sessionId: null,
    usage: {},
    unmet: [],
    ...result,
  };
}

export function signal(process: Process, name: 'SIGTERM' | 'SIGKILL'): void {
  if (!isRunning(process) || (name === 'SIGTERM' && process.ignoresSigterm)) return;
  exit(process, { failure: { code: 'signal', message: `it was ended by ${name}` } });
}

export function lose(process: Process): void {
  exit(process, { failure: { code: 'process_lost', message: 'its process is gone' } });
}
