import { Command, CommanderError, Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { codeOf, type ErrorKind, messageOf, ReeveError } from '../../specs/errors.ts';
import { expandHome } from '../system/paths.ts';
import type { CommandSpec } from './command.ts';
import { COMMANDS } from './commands/index.ts';
import {
  COMMON_OPTIONS,
  type CommonOptions,
  isSwitch,
  LOG_FORMAT_OPTION,
  longFlagOf,
  type OptionSpec,
  valueFromEnv,
  variableOf,
} from './options.ts';
import { flush, logAsJson, note, paint, watchOutputErrors } from './output.ts';

const EXIT_FINDING = 1;
const EXIT_USAGE = 2;
const EXIT_UNAVAILABLE = 3;

const EXIT_CODES: Record<ErrorKind, number> = {
  usage: EXIT_USAGE,
  not_found: EXIT_FINDING,
  conflict: EXIT_FINDING,
  refused: EXIT_FINDING,
  unauthorized: EXIT_FINDING,
  unavailable: EXIT_UNAVAILABLE,
};

const REMEDIES: Record<string, string> = {
  ENOSPC: 'The disk is full. Make room and try again.',
  EDQUOT: 'The disk quota is used up. Make room and try again.',
  EFBIG: 'A file has reached its size limit. Make room, or raise the limit (ulimit -f).',
  SQLITE_FULL: 'The disk is full. Make room and try again.',
  EROFS: 'The file system is read-only. Make it writable, or move the state folder and name it with --state.',
  EACCES: 'Check the owner and permissions of that path.',
  EPERM: 'Check the owner and permissions of that path.',
  EMFILE: 'Raise the limit on open files (ulimit -n).',
};

/** Runs one command line, and ends the process once everything printed has been delivered. */
export async function main(argv: string[]): Promise<never> {
  const codeFor = (error: unknown) => {
    const code = report(error);
    return code !== 0 && asksForDetailedExitCode(argv) ? EXIT_FINDING : code;
  };
  const fail = (error: unknown) => exit(codeFor(error));
  // Overwrites the command line, so that no process listing shows a database's password.
  if (argv.some((word) => /postgres(ql)?:\/\//i.test(word))) process.title = 'reeve';
  process.on('uncaughtException', fail);
  watchOutputErrors((error) => process.exit(codeFor(error)));
  return dispatch(argv).then(exit, fail);
}

/**
 * With `plan --detailed-exitcode` 2 means changes, so every error exits 1. The words are read unparsed,
 * and a misspelling counts, since the error may be that they cannot be parsed.
 */
function asksForDetailedExitCode(argv: string[]): boolean {
  if (argv.some((word) => /^--?detailed\S*$/.test(word))) return true;
  return argv.includes('plan') && !/^(0|false|no|off|)$/i.test(process.env.REEVE_DETAILED_EXITCODE ?? '');
}

async function exit(code: number): Promise<never> {
  process.exitCode = code;
  await flush();
  process.exit(code);
}

async function dispatch(argv: string[]): Promise<number> {
  let exitCode = 0;
  const program = new Command('reeve')
    .description('Run AI agents from a git repository.')
    .usage('<command> [options]')
    .version(manifest.version)
    .enablePositionalOptions()
    .exitOverride();
  const misplaced = COMMON_OPTIONS.find(({ flags }) =>
    flags.split(/,? /).includes(argv[0]?.split('=')[0] ?? ''),
  );
  if (misplaced)
    throw new ReeveError('usage', `options go after the command: reeve <command> ${misplaced.flags}`);
  // The others matter only to help and to suggestions, and declaring them all is slow.
  const named = COMMANDS.find(({ name }) => name === argv[0]);
  for (const spec of named ? [named] : COMMANDS) {
    declare(program, spec, (code) => {
      exitCode = code;
    });
  }
  await program.parseAsync(argv, { from: 'user' });
  return exitCode;
}

function declare(parent: Command, spec: CommandSpec, finish: (exitCode: number) => void): void {
  const command = parent.command(spec.name, { hidden: spec.isHidden ?? false }).summary(spec.summary);
  command.description([spec.summary, spec.details].filter(Boolean).join('\n\n'));
  const words = parent.parent ? `${parent.name()} ${spec.name}` : spec.name;
  command.showHelpAfterError(`See: reeve ${words} --help`);
  if ('commands' in spec) {
    for (const child of spec.commands) declare(command, child, finish);
    return;
  }
  const own = spec.options ?? [];
  for (const [name, help] of Object.entries(spec.args ?? {})) command.argument(name, help);
  for (const option of own) command.addOption(toOption(option));
  // A command's own option takes the place of a common one, as `checkpoint --state` does.
  const common = COMMON_OPTIONS.filter(
    (option) => !own.some((other) => longFlagOf(other) === longFlagOf(option)),
  );
  for (const option of common) command.addOption(toOption(option).helpGroup('Common options:'));
  command.action(async () => {
    for (const option of [...own, ...common]) {
      fillFromEnv(command, option);
      expandPath(command, option);
      // At once, since the next option may be refused.
      if (option === LOG_FORMAT_OPTION && command.opts().logFormat === 'json') logAsJson();
    }
    const { run } = await spec.load();
    finish(await run(argumentsOf(command), command.opts<CommonOptions>()));
  });
}

function toOption(spec: OptionSpec): Option {
  const option = new Option(spec.flags, `${spec.help} [${variableOf(spec)}]`);
  if (spec.choices) option.choices(spec.choices);
  return spec.default === undefined ? option : option.default(spec.default);
}

/** Commander's own support for variables takes any value of a switch, `0` included, to mean yes. */
function fillFromEnv(command: Command, spec: OptionSpec): void {
  const option = new Option(spec.flags);
  const key = option.attributeName();
  if (command.getOptionValueSource(key) === 'cli') return;
  const value = valueFromEnv(spec, process.env) ?? (isSwitch(spec) ? false : spec.default);
  if (value !== undefined) command.setOptionValue(key, option.negate ? !value : value);
}

/** No shell expands the `~` in `--state=~/fleet`, in a quoted word or in a variable that systemd sets. */
function expandPath(command: Command, { flags }: OptionSpec): void {
  const key = new Option(flags).attributeName();
  const value: unknown = command.getOptionValue(key);
  if (/<(dir|file)\b/.test(flags) && typeof value === 'string')
    command.setOptionValue(key, expandHome(value));
}

function argumentsOf({ args, registeredArguments: declared }: Command): string[] {
  const isPath = (index: number) =>
    /^(file|paths?)$/.test((declared[index] ?? declared.at(-1))?.name() ?? '');
  return args.map((word, index) => (isPath(index) ? expandHome(word) : word));
}

/** Tells the user what went wrong and returns the exit code. Only a bug is shown with its stack. */
function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;
  const say = (text: string) => note(`${paint('red', 'error:', process.stderr)} ${text}`);
  if (error instanceof ReeveError) {
    say(error.message);
    return EXIT_CODES[error.kind];
  }
  const remedy = REMEDIES[codeOf(error) ?? ''];
  if (remedy) say(`${messageOf(error)}. ${remedy}`);
  else if (isFromSystem(error)) say(messageOf(error));
  else
    say(
      `this is a bug in Reeve ${manifest.version}.\n${error instanceof Error ? error.stack : String(error)}`,
    );
  return EXIT_UNAVAILABLE;
}

function isFromSystem(error: unknown): boolean {
  return error instanceof Error && ('syscall' in error || codeOf(error)?.startsWith('SQLITE_') === true);
}
