import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterConfig } from '../../specs/kinds/adapter.ts';
import type { EnvValue } from '../../specs/kinds/env.ts';
import type { Mapping } from '../../specs/mapping.ts';
import type { Issue } from '../../state/tables/issues.ts';
import type { Run, Usage } from '../../state/tables/runs.ts';

/**
 * Describes one kind of agent program: how to start it, and how to read what it prints. The runner
 * does everything else, so deadlines, capped logs and adoption are the same for all. A remote agent
 * is reached through a local bridge program, which makes it one more such description.
 */
export interface Adapter<Config extends AdapterConfig = AdapterConfig> {
  /** How the agent reaches Reeve's operations, which is what its prompt must explain. */
  reach: 'mcp' | 'commands' | 'none';
  /** Settings that may be secrets, as variables for the runner to resolve and to mask. */
  variables?(config: Config): Record<string, EnvValue>;
  /** A fault that no retry can mend throws a `refused` error. */
  invoke(config: Config, start: Start): Invocation | Promise<Invocation>;
  /** Works from the run's folder alone: the reconciler that started the run may be long gone. */
  reader(config: Config, resumed: Session | null): Reader;
}

export interface Session {
  id: string;
  /** Any JSON that the adapter wants back when it resumes. */
  state?: unknown;
}

export interface Start {
  briefing: { run: Run; issue: Issue | null; agentId: string };
  prompt: string;
  /** The run's own folder, for any file that the program must be given. */
  folder: string;
  /** A folder of this adapter's that outlasts the run. It may not exist yet. */
  home: string;
  cwd: string;
  /** The job's folder, which the agent must be able to write. */
  workspace: string;
  env: Readonly<Record<string, string>>;
  /** The absolute path of `reeve`, as in `reeve mcp`. */
  reeve: string;
  /** The conversation to carry on, if there is one. */
  session: Session | null;
  /** What is left of the tightest budget over the run, for a program that takes a cap. */
  allowanceUsd: number | null;
}

interface Invocation {
  command: string;
  args: string[];
  stdin: string;
  /** Added to the run's environment. */
  env?: Record<string, string>;
  /** The id that a new conversation was told to take, so that it is known even if nothing is printed. */
  sessionId?: string;
}

/** Reads one run's standard output, a line at a time, keeping only what `finish` needs. */
export interface Reader {
  /** Gets each line that is a JSON object. It ignores what it does not know, and never throws. */
  event?(event: Mapping): Entry[];
  /** Gets each other line, such as one that was cut off. */
  line?(text: string): Entry[];
  /** Asked while the run is live, between lines. `folder` is the run's own. */
  soFar?(folder: string): SoFar;
  finish(end: End): Reading;
}

/** `usage` counts from the run's start, and is left out by a program that tells only at its end. */
export interface SoFar extends Pick<Reading, 'usage' | 'model'> {
  /** The program has printed its closing event, and has nothing left to do but exit. */
  hasClosed: boolean;
}

/** One item of a readable transcript. */
export type Entry =
  | { type: 'text' | 'note'; text: string }
  | { type: 'tool_call'; id: string; name: string; input: unknown }
  | { type: 'tool_result'; id: string; output: string; isError: boolean };

export interface End {
  /** Null if no status was recorded. The output may still hold a session id and usage. */
  exitCode: number | null;
  /** The end of standard error. */
  stderr: string;
  /** The run's own folder. */
  folder?: string;
  endedAt?: number | null;
  /** The run's `TZ`, in which its program tells the time. Without one it is the host's. */
  timeZone?: string | undefined;
  /** The log was capped, so the reader has missed lines from its middle. */
  hasGap?: boolean;
}

export interface Reading {
  /** Null means success. An exit code alone does not tell: some programs fail with 0. */
  failure: RunFailure | null;
  summary?: string | undefined;
  session?: Session | undefined;
  /** This run's own, even where the program counts for the whole session. */
  usage?: Partial<Usage> | undefined;
  /** The model that answered, for the price table, if the program says. */
  model?: string | undefined;
  filesWritten?: string[] | undefined;
}
