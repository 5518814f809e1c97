import { execFile, spawnSync } from 'node:child_process';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';

/** A git that hangs, as on a dead network mount, must not stall the rest of the pass for ever. */
export const GIT_TIMEOUT_MS = 60_000;

/**
 * The `GIT_*` variables that git may inherit: those that choose its configuration, where `safe.directory`
 * lives. The rest, such as the `GIT_DIR` that a hook is given, would point it at another repository.
 */
const INHERITED = /^GIT_(CONFIG_(GLOBAL|SYSTEM|NOSYSTEM|COUNT|KEY_\d+|VALUE_\d+)|EXEC_PATH)$/;

/** Any command that reads the index would start the program that this setting names. */
export const NO_MONITOR = 'core.fsmonitor=false';

/** A commit id names its own content, whatever `refs/replace` says. Git's variable for this yields to configuration. */
const NO_REPLACING = 'core.useReplaceRefs=false';

/** `parent` with no `GIT_*` variable but those above. */
export function gitEnvironment(parent: NodeJS.ProcessEnv = process.env): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(parent).filter(([name]) => !name.startsWith('GIT_'))),
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    GIT_OPTIONAL_LOCKS: '0',
    GIT_TERMINAL_PROMPT: '0',
    // Some of git's messages are matched below, in English.
    LC_ALL: 'C',
  };
}

/** Settings for a git that makes a commit, where the operator may have set no identity. */
export const REEVE_IDENTITY = ['user.name=Reeve', 'user.email=reeve@localhost'];

export class GitMissingError extends ReeveError {
  constructor() {
    super('refused', 'git is not on the PATH. Install it, or read the files on disk with --worktree.');
  }
}

export interface GitResult {
  code: number;
  stdout: Buffer;
  stderr: string;
}

/**
 * Reads a repository on this disk, and reports how git ended. A pass over a local source, idle or with a
 * small commit, has no time to load a library, so this uses plain child_process. The rest is `withGit`'s.
 */
export function runGit(
  dir: string,
  args: string[],
  input = '',
  { maxBytes = 2 ** 30 } = {},
): Promise<GitResult> {
  const options = {
    env: gitEnvironment(),
    encoding: 'buffer',
    maxBuffer: maxBytes,
    timeout: GIT_TIMEOUT_MS,
  } as const;
  return new Promise((resolve, reject) => {
    const child = execFile(
      'git',
      ['-C', dir, '-c', NO_MONITOR, '-c', NO_REPLACING, ...args],
      options,
      (error, stdout, stderr) => {
        const code = error ? error.code : 0;
        if (typeof code === 'number') resolve({ code, stdout, stderr: stderr.toString() });
        else if (code === 'ENOENT') reject(new GitMissingError());
        else reject(unreadable(dir, `git ${args[0]} did not finish (${code ?? error?.signal})`));
      },
    );
    // A git that fails early closes its input, and its exit status says why.
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** The output of a git command that must succeed. */
export async function readGit(dir: string, args: string[], input?: string): Promise<Buffer> {
  const { code, stdout, stderr } = await runGit(dir, args, input);
  if (code !== 0) throw unreadable(dir, stderr);
  return stdout;
}

export function unreadable(dir: string, cause: string): ReeveError {
  const said = oneLine(cause.replace(/^(fatal|error): /gm, ''), 600);
  const remedy = /safe\.directory|cannot change to/.test(cause)
    ? ''
    : '\nCheck the repository with `git fsck`, or read the files on disk with --worktree.';
  return new ReeveError('refused', `git cannot read ${oneLine(dir)}: ${said}${remedy}`);
}

/** For the walk of a folder, which is synchronous. Null if git cannot say. */
export function askGitNow(dir: string, args: string[]): string | null {
  const { status, stdout } = spawnSync('git', ['-C', dir, '-c', NO_MONITOR, ...args], {
    env: gitEnvironment(),
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    timeout: GIT_TIMEOUT_MS,
  });
  return status === 0 ? stdout : null;
}
