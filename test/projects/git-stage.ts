import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ProjectRepository } from '../../src/projects/git/repository.ts';

export const BRANCH = 'reeve/fix';
export const SECRET = 'hunter2-hunter2';

export function git(dir, ...args) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  const settings = ['-c', 'user.name=Person', '-c', 'user.email=person@example.com'];
  return execFileSync('git', [...settings, ...args], {
    cwd: dir,
    env,
    encoding: 'utf8',
    stdio: 'pipe',
  }).trim();
}

/** Null removes a file or folder. */
export function write(dir, files) {
  for (const [name, content] of Object.entries<string | Buffer | null>(files)) {
    rmSync(join(dir, name), { recursive: true, force: true });
    if (content === null) continue;
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), content, { mode: String(content).startsWith('#!') ? 0o755 : 0o644 });
  }
}

/** A remote with a working folder, in which a person works, and one job's clone of it. */
export async function stage(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'reeve-clones-')));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const url = join(dir, 'remote');
  git(dir, 'init', '--template=', '-b', 'main', url);

  function personCommits(branch, changes, ...options) {
    if (branch !== 'main') git(url, 'checkout', branch);
    write(url, changes);
    git(url, 'add', '-A');
    git(url, 'commit', '-m', 'By a person', ...options);
    const sha = git(url, 'rev-parse', 'HEAD');
    if (branch !== 'main') git(url, 'checkout', 'main');
    return sha;
  }
  const start = personCommits('main', { 'a.txt': 'a\n', 'b.txt': 'b\n', '.gitignore': '*.log\n', ...files });
  const settings = { stateDir: join(dir, 'state'), url, token: null };
  const repository = new ProjectRepository(settings);
  const clone = repository.cloneOf('job');
  let tips = await repository.fetch();
  await clone.make(BRANCH, start);
  let since: string | null = null;

  const commit = (options = {}) =>
    clone.commit({
      message: 'Fix it',
      since,
      baseSha: tips.baseSha,
      protectedPaths: [],
      hasSecret: (bytes) => bytes.includes(SECRET),
      ...options,
    }) as Promise<{ type: string; sha: string; files: string[]; why: string }>;
  return {
    ...{ dir, url, settings, repository, clone, start, personCommits, commit },
    edit: (changes) => write(clone.path, changes),
    read: (name) => readFileSync(join(clone.path, name), 'utf8'),
    pushed: (name) => git(url, 'show', `${BRANCH}:${name}`),
    changed: () => git(url, 'diff', '--name-only', '--no-renames', `main...${BRANCH}`).split('\n'),
    async catchUp(branch) {
      tips = await repository.fetch();
      if (branch === 'main') return clone.bringIn(tips.baseSha);
      since = tips.branches.get(branch) as string;
      return clone.bringIn(since);
    },
    async deliver() {
      const made = await commit();
      expect(made).toMatchObject({ type: 'commit' });
      expect(await repository.push(BRANCH, made.sha, since)).toBe('pushed');
      await clone.markPushed(made.sha);
      since = made.sha;
      return made.sha;
    },
  };
}
