import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { killProcessesIn, launch } from './processes.ts';

/** Content by path. Null removes the file or folder. */
type Files = Record<string, string | Uint8Array | null>;
/** A string is split at spaces. */
type Args = string | string[];
interface RunOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
}

/** The path of a file of the built package. */
export function built(file: string) {
  const build = inject('build');
  if ('failure' in build) throw new Error(`the build failed: ${build.failure}`);
  return join(build.dist, file);
}

/**
 * A temporary git repository. Call it inside a test: it goes, with its processes, when the test ends.
 * A concurrent test must pass its context's `onTestFinished` as `onFinished`. A script must pass
 * its own, and the `dist` folder of its build.
 */
export function sandbox({ git: inGit = true, onFinished = onTestFinished, dist = '' } = {}) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'reeve-test-')));
  const dir = join(home, 'repo');
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_AUTHOR_NAME: 'Test',
    GIT_AUTHOR_EMAIL: 'test@example.com',
    GIT_COMMITTER_NAME: 'Test',
    GIT_COMMITTER_EMAIL: 'test@example.com',
  };
  const started: ReturnType<typeof launch>[] = [];
  const path = (name: string) => resolve(dir, name);

  function git(...args: string[]) {
    return execFileSync('git', args, { cwd: dir, env, encoding: 'utf8', stdio: 'pipe' }).trim();
  }

  function write(files: Files) {
    for (const [name, content] of Object.entries(files)) {
      if (content === null) {
        rmSync(path(name), { recursive: true });
      } else {
        mkdirSync(dirname(path(name)), { recursive: true });
        writeFileSync(path(name), content);
      }
    }
  }

  /** Writes `files`, commits everything, and returns the commit's id. */
  function commit(files: Files = {}) {
    write(files);
    git('add', '--all');
    git('commit', '--quiet', '--allow-empty', '--message', 'Change specs');
    return git('rev-parse', 'HEAD');
  }

  function spawn(command: string, args: string[], options: RunOptions = {}) {
    const child = launch(command, args, path(options.cwd ?? '.'), { ...env, ...options.env });
    started.push(child);
    return child;
  }

  /** Starts `reeve` in the background. */
  function start(args: Args, options?: RunOptions) {
    const cli = dist ? join(dist, 'reeve.js') : built('reeve.js');
    return spawn(process.execPath, [cli, ...wordsOf(args)], options);
  }

  const reeve = (args: Args, options?: RunOptions) => start(args, options).exited;

  /** What a command that must succeed prints with `-o json`. */
  async function json(args: Args, options?: RunOptions) {
    const { code, stdout, stderr } = await reeve([...wordsOf(args), '-o', 'json'], options);
    if (code !== 0) throw new Error(`reeve ${wordsOf(args).join(' ')} exited ${code}: ${stderr}`);
    return JSON.parse(stdout);
  }

  onFinished(async () => {
    const ending = started.map((child) => child.kill());
    if (started.length > 0) killProcessesIn(home);
    await Promise.allSettled(ending);
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  });
  mkdirSync(dir);
  if (inGit) git('init', '--quiet', '--initial-branch=main');

  const read = (name: string) => readFileSync(path(name), 'utf8');
  const exists = (name: string) => existsSync(path(name));
  return { dir, env, path, write, read, exists, git, commit, spawn, start, reeve, json };
}

export type Sandbox = ReturnType<typeof sandbox>;

function wordsOf(args: Args) {
  return typeof args === 'string' ? args.split(' ').filter(Boolean) : args;
}
