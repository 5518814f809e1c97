import type { OperationName } from '../operations/table.ts';
import type { CommonOptions, OptionSpec } from './options.ts';

export interface CommandModule {
  /** Returns the exit code. `options` also holds the command's own, in camel case; a switch is never undefined. */
  run(args: string[], options: CommonOptions): Promise<number>;
}

interface Described {
  name: string;
  summary: string;
  /** Shown only by the command's own `--help`. */
  details?: string;
  /** Only Reeve runs it, so help leaves it out. */
  isHidden?: true;
}

interface Runnable extends Described {
  /** Help by argument, in order: `<required>`, `[optional]`, `[many...]`. */
  args?: Record<string, string>;
  options?: readonly OptionSpec[];
  /** Lazy, so that a command pays only for the packages it uses. */
  load(): Promise<CommandModule>;
}

interface Group extends Described {
  commands: readonly CommandSpec[];
}

export type CommandSpec = Runnable | Group;

/** The values of a command's own options, by their names in camel case. */
export type OwnOptions = Record<string, string | boolean | undefined>;

/** Loads a command that is only a face on an operation. `toRequest` names that and gives its input. */
export function operating(
  toRequest: (args: string[], options: OwnOptions) => [OperationName, object],
): () => Promise<CommandModule> {
  return async () => {
    const { operate, report } = await import('./operate.ts');
    return {
      run: async (args, options) =>
        report(await operate(...toRequest(args, { ...options }), options), options),
    };
  };
}
