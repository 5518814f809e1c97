import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterConfig } from '../../specs/kinds/adapter.ts';
import type { Usage } from '../../state/tables/runs.ts';

/**
 * Describes one kind of agent program: how to start it, and how to read what it printed. The runner
 * does everything else, so deadlines, capped logs and adoption are the same for all. A remote agent
 * is reached through a local bridge program, which makes it one more such description.
 */
export interface Adapter<Config extends AdapterConfig = AdapterConfig> {
  invoke(config: Config, start: Start): Invocation | Promise<Invocation>;
  /** Works from the run's folder alone: the reconciler that started the run may be long gone. */
  read(config: Config, output: Output): Promise<Reading>;
}

export interface Start {
  prompt: string;
  /** The run's own folder, for any file that the program must be given. */
  folder: string;
  cwd: string;
  env: Readonly<Record<string, string>>;
  /** The conversation to carry on, if there is one. */
  sessionId: string | null;
}

export interface Invocation {
  command: string;
  args: string[];
  stdin: string;
  /** Added to the run's environment. */
  env?: Record<string, string>;
}

export interface Output {
  folder: string;
  /** Null if no status was recorded. The output may still hold a session id and usage. */
  exitCode: number | null;
  lines(stream: 'stdout' | 'stderr'): AsyncIterable<string>;
  /** The end of standard error. */
  stderr: string;
}

export interface Reading {
  /** Null means success. An exit code alone does not tell: some programs fail with 0. */
  failure: RunFailure | null;
  summary?: string;
  sessionId?: string;
  /** This run's own, even where the program counts for the whole session. */
  usage?: Partial<Usage>;
}
