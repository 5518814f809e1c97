import type { CommonOptions, OptionSpec } from '../options.ts';

interface CommandModule {
  /** Returns the exit code. `options` also holds the command's own, in camel case; a switch is never undefined. */
  run(args: string[], options: CommonOptions): Promise<number>;
}

interface Described {
  name: string;
  summary: string;
  /** Shown only by the command's own `--help`. */
  details?: string;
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

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: 'init',
    summary: 'Write a starter agent and issue',
    details: 'Never overwrites a file. Runs `git init` if the folder is in no repository.',
    load: () => import('./init.ts'),
  },
  {
    name: 'validate',
    summary: 'Check the spec files on disk, committed or not',
    details: 'Reports every problem at once. Exits 1 if any is an error.',
    args: { '[paths...]': 'files or folders to check; the specs folder unless given' },
    options: [{ flags: '--format <format>', help: 'how to print problems', choices: ['text', 'json'] }],
    load: () => import('./validate.ts'),
  },
];
