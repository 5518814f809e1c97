import type { SimpleGit } from 'simple-git';
import { codeOf, messageOf } from '../../specs/errors.ts';
import { GIT_TIMEOUT_MS, GitMissingError, gitEnvironment, NO_MONITOR, unreadable } from './git-process.ts';

export type GitWork<T> = (git: SimpleGit) => Promise<T>;

export interface GitOptions {
  /** Each is `key=value`. */
  config?: string[];
  /** All that git sees. */
  env?: NodeJS.ProcessEnv;
  input?: string | Buffer;
  /** Gives git a session of its own: ssh finds no terminal to ask on, and git's helpers end with it. */
  detached?: boolean;
  /** For each command, however much it prints. */
  timeoutMs?: number;
  signal?: AbortSignal;
  timedOut?: () => Error;
  failed?: (stderr: string) => Error;
}

/**
 * simple-git's own time-out and abort interrupt git alone, and it has no option to detach. Its plugins can
 * do both, but are not in its types. The build bundles one version, and test/remote holds it to this.
 */
interface Plugins {
  append(at: 'spawn.options', action: (options: object) => object): void;
  append(at: 'spawn.after', action: (_: undefined, command: Command) => void): void;
}

interface Command {
  spawned: import('node:child_process').ChildProcessWithoutNullStreams;
  close(exitCode: number | null): void;
}

/** The process groups in flight. They have no terminal, so nothing else would end them with Reeve. */
const groups = new Set<number>();
process.once('exit', () => groups.forEach(killGroup));

/** Lends `work` a simple-git in `dir`. Any command that does not exit 0 fails. */
export async function withGit<T>(dir: string, work: GitWork<T>, options: GitOptions = {}): Promise<T> {
  const { config = [], env = gitEnvironment(), detached, timeoutMs = GIT_TIMEOUT_MS, signal } = options;
  const { failed = (stderr) => unreadable(dir, stderr) } = options;
  const { timedOut = () => unreadable(dir, `git did not finish in ${timeoutMs / 1000} s`) } = options;
  const { simpleGit } = await import('simple-git');
  signal?.throwIfAborted();
  /** Why a command was cut short. simple-git would flatten it to text. */
  let cause: unknown;

  function oversee(_: undefined, { spawned, close }: Command): void {
    const group = detached ? spawned.pid : undefined;
    function cutShort(reason: unknown): void {
      cause ??= reason;
      if (group) killGroup(group);
      else spawned.kill();
      for (const pipe of spawned.stdio) pipe?.destroy();
      close(null);
    }
    const onAbort = () => cutShort(signal?.reason);
    const timer = setTimeout(() => cutShort(timedOut()), timeoutMs);
    if (group) groups.add(group);
    signal?.addEventListener('abort', onAbort);
    spawned.on('error', (error) => cutShort(codeOf(error) === 'ENOENT' ? new GitMissingError() : error));
    spawned.on('close', (code) => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
      if (group) groups.delete(group);
      // Left to itself, simple-git waits 50 ms after a command that prints nothing.
      close(code);
    });
    // It also leaves an empty input open.
    spawned.stdin.on('error', () => {}).end(options.input);
  }

  try {
    const git = simpleGit({
      baseDir: dir,
      config: [NO_MONITOR, ...config],
      trimmed: true,
      completion: { onExit: false },
      // By default a failure that prints nothing counts as a success.
      errors: (error, { exitCode, stdErr }) => (exitCode === 0 ? error : Buffer.concat(stdErr)),
      // Every setting and variable is Reeve's or the operator's, and has been chosen already.
      allowConfig: ['*'],
      allowEnvironment: Object.keys(env),
      unsafe: { allowUnsafeTemplateDir: true, allowAbbreviatedOptions: true },
    }).env(env);
    const plugins: Plugins = Reflect.get(git, '_plugins');
    plugins.append('spawn.options', (spawnOptions) => ({ ...spawnOptions, detached }));
    plugins.append('spawn.after', oversee);
    return await work(git);
  } catch (error) {
    throw cause ?? failed(messageOf(error));
  }
}

/** As `withGit`, where git's failure is an answer: null. A git that is missing or hangs is still an error. */
export function askGit<T>(dir: string, work: GitWork<T>, options: GitOptions = {}): Promise<T | null> {
  const no = new Error();
  return withGit(dir, work, { ...options, failed: () => no }).catch((error) =>
    error === no ? null : Promise.reject(error),
  );
}

function killGroup(pid: number): void {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // It has just ended.
  }
}
