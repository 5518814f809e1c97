import { statSync } from 'node:fs';
import { isAbsolute, join, normalize, relative, resolve, sep } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import { cacheFolder, checkRefName, defaultStateFolder, parseRemote } from '../git/remote-address.ts';
import { findStore } from '../git/stores/find.ts';
import type { Location, RemoteAddress } from '../system/places.ts';

const MAX_SECONDS = 86_400;
const GIT_TIMEOUT_SEC = '60';

export interface OptionSpec {
  /** As typed: `--once` is a switch, `-o, --output <format>` takes a value. */
  flags: string;
  help: string;
  default?: string;
  choices?: readonly string[];
  /**
   * The variable that stands in for the option: `REEVE_ALLOW_PRUNE` for `--allow-prune` unless named here.
   * Name one where the usual name already means something inside a run, as `REEVE_ISSUE` does.
   */
  variable?: string;
}

export interface CommonOptions {
  repo: string;
  ref?: string;
  path: string;
  worktree: boolean;
  state?: string;
  db?: string;
  gitTimeout?: string;
  output: 'text' | 'json';
}

export const COMMON_OPTIONS: readonly OptionSpec[] = [
  { flags: '--repo <dir|url>', help: 'the folder or git remote that holds the specs folder', default: '.' },
  { flags: '--ref <ref>', help: 'the branch, tag or commit to read; the branch first applied unless given' },
  { flags: '--path <dir>', help: 'the specs folder, relative to --repo', default: 'specs' },
  { flags: '--worktree', help: 'read the files as they are on disk, committed or not' },
  { flags: '--state <dir>', help: 'the state folder; the one that the repository remembers unless given' },
  { flags: '--git-timeout <seconds>', help: 'how long a remote may take', default: GIT_TIMEOUT_SEC },
  { flags: '--db <url>', help: 'the state database; a file in the state folder unless given' },
  {
    flags: '-o, --output <format>',
    help: 'how to print results',
    default: 'text',
    choices: ['text', 'json'],
  },
];

/** For the commands that reconcile. */
export const STATUS_BRANCH_OPTION: OptionSpec = {
  flags: '--status-branch <name>',
  help: 'write issue statuses to this branch, and restore an empty store from it',
};

export const FRESH_START_OPTION: OptionSpec = {
  flags: '--fresh-start',
  help: 'begin an empty store though another is known of; one that is in place is kept',
};

export function longFlagOf(option: OptionSpec): string {
  return /--([\w-]+)/.exec(option.flags)?.[1] ?? '';
}

export function variableOf(option: OptionSpec): string {
  return option.variable ?? `REEVE_${longFlagOf(option).toUpperCase().replaceAll('-', '_')}`;
}

export function isSwitch(option: OptionSpec): boolean {
  return !option.flags.includes('<');
}

/** The option's value according to its variable. An empty variable counts as unset. */
export function valueFromEnv(option: OptionSpec, env: NodeJS.ProcessEnv): string | boolean | undefined {
  const variable = variableOf(option);
  const text = env[variable];
  if (!text) return undefined;
  const refuse = (wanted: string) =>
    new ReeveError('usage', `${variable} is ${JSON.stringify(text)}. Set it to ${wanted}, or unset it.`);
  if (isSwitch(option)) {
    if (/^(1|true|yes|on)$/i.test(text)) return true;
    if (/^(0|false|no|off)$/i.test(text)) return false;
    throw refuse('true or false');
  }
  if (option.choices && !option.choices.includes(text)) throw refuse(option.choices.join(' or '));
  return text;
}

/** Where things are. Refuses if the store that the options lead to is lost, or is not the one in use. */
export function locate(options: CommonOptions): Location {
  const location = locateSpecs(options);
  const { stateDir, doubt } = findStore(location, options);
  if (doubt) throw outOfSight() ?? doubt.error;
  return { ...location, stateDir };
}

/** In a sandbox a store that cannot be found is hidden, not lost or yet to be made. */
export function outOfSight(): ReeveError | null {
  const remedy = 'Read its issue with `reeve issue show`, or have a person run this outside';
  return process.env.REEVE_ISOLATED
    ? new ReeveError('refused', `this run is isolated, so it cannot see the store. ${remedy}.`)
    : null;
}

/** What the options alone say, for a command that needs no store. Only `init` may name a folder that does not exist. */
export function locateSpecs(options: CommonOptions, { mustExist = true } = {}): Location {
  for (const name of ['repo', 'ref', 'path', 'state'] as const) {
    if (options[name] === '')
      throw new ReeveError('usage', `--${name} is empty. Give it a value, or leave it out.`);
  }
  const state = options.state === undefined ? undefined : resolve(options.state);
  const address = parseRemote(options.repo, state);
  if (address && !mustExist)
    throw new ReeveError(
      'usage',
      '--repo is a remote, where no file can be written. Clone it, and name the clone.',
    );
  if (address) return locateRemote(options, address, state ?? defaultStateFolder(address));
  const repoDir = resolve(options.repo);
  if (mustExist && !isFolder(repoDir)) {
    throw new ReeveError('refused', `there is no folder ${repoDir}. Check --repo and REEVE_REPO.`);
  }
  const specsPath = relative(repoDir, resolve(repoDir, options.path)) || '.';
  if (specsPath.split(sep)[0] === '..' || isAbsolute(specsPath)) {
    throw new ReeveError(
      'usage',
      `--path ${options.path} is outside ${repoDir}. Point --repo at a folder above it.`,
    );
  }
  if (options.worktree && (options.ref ?? 'HEAD') !== 'HEAD') {
    throw new ReeveError(
      'usage',
      `--worktree reads the files on disk, not --ref ${options.ref}. Give only one.`,
    );
  }
  const stateDir = state ?? join(repoDir, '.reeve');
  return { repoDir, specsPath, ref: options.ref, worktree: options.worktree, stateDir };
}

function locateRemote(options: CommonOptions, address: RemoteAddress, stateDir: string): Location {
  const { ref, path, worktree, gitTimeout = GIT_TIMEOUT_SEC } = options;
  if (worktree)
    throw new ReeveError(
      'usage',
      '--worktree reads the files on disk, and --repo is a remote. Give only one.',
    );
  if (ref !== undefined) checkRefName('--ref', ref);
  const specsPath = normalize(`${path}/.`);
  if (specsPath.split(sep)[0] === '..' || isAbsolute(specsPath))
    throw new ReeveError('usage', `--path ${path} is outside the repository. Give a path from its top.`);
  const cacheDir = cacheFolder(stateDir, address);
  const remote = {
    ...address,
    ref: ref ?? 'HEAD',
    cacheDir,
    timeoutMs: millisecondsOf('--git-timeout', gitTimeout),
  };
  return { repoDir: cacheDir, specsPath, ref, worktree, stateDir, remote };
}

/** Reads an option that is given in seconds. */
export function millisecondsOf(flag: string, seconds: string): number {
  if (Number(seconds) >= 0.1 && Number(seconds) <= MAX_SECONDS) return Math.round(Number(seconds) * 1000);
  throw new ReeveError(
    'usage',
    `${flag} is ${JSON.stringify(seconds)}. Give seconds, from 0.1 to ${MAX_SECONDS}.`,
  );
}

function isFolder(path: string): boolean {
  // The trailing slash makes a plain file count as missing.
  return statSync(`${path}/`, { throwIfNoEntry: false }) !== undefined;
}

/** For the commands that run for long, and so are read by a log collector. */
export const LOG_FORMAT_OPTION: OptionSpec = {
  flags: '--log-format <format>',
  help: 'how to write to stderr; json is one object a line',
  default: 'text',
  choices: ['text', 'json'],
};
