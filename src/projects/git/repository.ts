import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { oneLine } from '../../../specs/printable.ts';
import { folderName } from '../../git/remote-address.ts';
import { cloneFolder } from '../../system/places.ts';
import { JobClone } from './clone.ts';
import { ProjectError } from './errors.ts';
import { readable } from './local-git.ts';
import { Mirror, type RemoteTips } from './mirror.ts';
import { addressOf, ProjectRemote } from './remote.ts';

export { ProjectError, type RemoteTips };

/** How many of base's commits are tried as the one that took a change in. */
const MAX_SQUASH_CANDIDATES = 20;

export interface RepositorySettings {
  stateDir: string;
  /** A URL or an absolute path. */
  url: string;
  /** Left out, it is the remote's default branch. */
  base?: string;
  token: string | null;
  signal?: AbortSignal;
}

/** A Project's repository as this host sees it. Several processes may use it at once. */
export class ProjectRepository {
  readonly #settings: RepositorySettings;
  readonly #mirror: Mirror;

  constructor(settings: RepositorySettings) {
    const { stateDir, url, base, signal } = settings;
    this.#settings = settings;
    // A login in the URL is no part of the folder's name.
    const name = folderName({ url: url.replace(/(:\/\/)[^/]*@/, '$1') });
    this.#mirror = new Mirror(join(stateDir, 'projects', `${name}.git`), base, signal);
  }

  /** What the remote has now. Every commit in the answer is then on this host. */
  async fetch(): Promise<RemoteTips> {
    const tips = await this.list();
    const wanted = new Set([tips.baseSha, ...tips.branches.values()]);
    const missing = [...wanted].filter((sha) => !this.#mirror.holds(sha));
    if (missing.length > 0) await (await this.#remote()).fetch(missing);
    this.#mirror.remember(tips);
    return tips;
  }

  /** The same, with nothing fetched. */
  async list(): Promise<RemoteTips> {
    const remote = await this.#remote();
    const { refs, head } = await remote.list(['HEAD', 'refs/heads/*']);
    const base = this.#settings.base ?? this.#defaultBase(refs, head);
    const baseSha = base && refs.get(`refs/heads/${base}`);
    if (!base || !baseSha) {
      const lack = base ? `no branch "${oneLine(base)}"` : 'no commit on a default branch';
      throw new ProjectError(
        'refused',
        `${remote.name} has ${lack}. Push one, or name another as the Project's base.`,
      );
    }
    const own = [...refs].filter(([name]) => name.startsWith('refs/heads/reeve/'));
    const branches = new Map(own.map(([name, sha]) => [name.slice('refs/heads/'.length), sha]));
    return { base, baseSha, branches };
  }

  /** `stale`: the branch is not at `expected` (null: it must not exist). Pushing what is already there is `pushed`. */
  async push(branch: string, sha: string, expected: string | null): Promise<'pushed' | 'stale'> {
    return (await this.#remote()).push(branch, sha, expected);
  }

  /** False if `sha` is unknown here. */
  isAncestor(sha: string, of: string): Promise<boolean> {
    return this.#mirror.git.isAncestor(sha, of);
  }

  /** Whether base took the change in, by a merge, a rebase or a squash, whatever it has done since. */
  async contains(baseSha: string, sha: string): Promise<boolean> {
    const { git } = this.#mirror;
    const fork = await git.mergeBase(baseSha, sha);
    if (!fork || fork === sha) return fork === sha;
    for (const commit of await this.#mayHaveTaken(fork, baseSha, sha)) {
      const { tree, conflicts } = await git.merge(commit, sha);
      if (conflicts.length === 0 && tree === (await git.treeOf(commit))) return true;
    }
    return false;
  }

  async conflicts(baseSha: string, sha: string): Promise<string[]> {
    return (await this.#mirror.git.merge(baseSha, sha)).conflicts.map(readable);
  }

  cloneOf(jobId: string): JobClone {
    return new JobClone(cloneFolder(this.#settings, jobId), this.#mirror, this.#settings.signal);
  }

  /** In a working folder HEAD is whatever a person has checked out, so there the first answer stands. */
  #defaultBase(refs: Map<string, string>, head: string | undefined): string | undefined {
    const first = existsSync(join(this.#settings.url, '.git')) && this.#mirror.lastTips()?.base;
    if (first && refs.has(`refs/heads/${first}`)) return first;
    return head?.startsWith('reeve/') ? undefined : head;
  }

  /** Base's newest commits that touch a file of the change, from the one by which all have been touched. */
  async #mayHaveTaken(fork: string, baseSha: string, sha: string): Promise<string[]> {
    const { git } = this.#mirror;
    const names = ['--name-only', '--no-renames'];
    const paths = new Set((await git.run(['diff-tree', '-r', ...names, fork, sha])).split('\n').slice(0, -1));
    const untouched = new Set(paths);
    const log = await git.run([
      'log',
      '--first-parent',
      '--reverse',
      '--format=%x00%H',
      ...names,
      `${fork}..${baseSha}`,
    ]);
    const candidates: string[] = [];
    for (const entry of log.split('\0').slice(1)) {
      const [commit = '', ...touched] = entry.split('\n');
      for (const path of touched) untouched.delete(path);
      if (untouched.size === 0 && touched.some((path) => paths.has(path))) candidates.push(commit);
    }
    return candidates.slice(-MAX_SQUASH_CANDIDATES);
  }

  async #remote(): Promise<ProjectRemote> {
    const { url, token, stateDir, signal } = this.#settings;
    const address = addressOf(url, token, stateDir);
    await this.#mirror.ensure();
    return new ProjectRemote(address, this.#mirror.path, signal);
  }
}
