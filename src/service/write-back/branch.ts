import { ReeveError } from '../../../specs/errors.ts';
import { withGit } from '../../git/client.ts';
import { REEVE_IDENTITY, readGit, runGit, unreadable } from '../../git/git-process.ts';
import { checkRefName } from '../../git/remote-address.ts';
import { fetchNamed, pushCommit, withCommit } from '../../git/remote-cache.ts';
import type { Places } from '../../system/places.ts';

const FILE = 'status.yaml';

export interface Tip {
  commit: string;
  text: string;
}

/**
 * The branch that holds the report. Only plumbing is used, so no working tree or index is touched.
 * An idle pass reads it, so on this disk only writing loads simple-git.
 */
export class StatusBranch {
  readonly name: string;
  readonly #ref: string;
  readonly #places: Places;

  constructor(places: Places, name: string) {
    this.name = name.replace(/^refs\/heads\//, '');
    this.#ref = `refs/heads/${this.name}`;
    this.#places = places;
  }

  /** Refuses a name that is plainly the source's. `read` refuses any other branch that is not a status branch. */
  async checkApartFrom(sourceRef = 'HEAD'): Promise<void> {
    const { repoDir, remote } = this.#places;
    checkRefName('--status-branch', this.name);
    const followed = sourceRef.replace(/^(refs\/)?(heads\/|(remotes\/)?origin\/)?/, '');
    const current = remote ? null : await runGit(repoDir, ['symbolic-ref', '--quiet', 'HEAD']);
    if (['HEAD', followed].includes(this.name) || current?.stdout.toString().trim() === this.#ref) {
      const cause = `--status-branch ${this.name} is the source branch, or is checked out`;
      throw new ReeveError('usage', `${cause}. Give status a branch of its own, such as reeve-status.`);
    }
  }

  /** Null only if there is surely no such branch. */
  async read(): Promise<Tip | null> {
    const { repoDir, remote } = this.#places;
    // A new clone has the branch only as its origin's.
    const commit = await (remote
      ? fetchNamed(remote, [this.#ref])
      : ((await this.#local(this.#ref)) ?? this.#local(`refs/remotes/origin/${this.name}`)));
    if (commit === null) return null;
    const open = async () => {
      const names = await readGit(repoDir, ['ls-tree', '--full-tree', '--name-only', commit]);
      return names.toString().trim() === FILE
        ? readGit(repoDir, ['cat-file', 'blob', `${commit}:${FILE}`])
        : null;
    };
    const content = await (remote ? withCommit(remote, commit, open) : open());
    if (content) return { commit, text: content.toString() };
    const remedy = 'Give --status-branch a branch of its own, such as reeve-status.';
    throw new ReeveError(
      'refused',
      `it holds other files than ${FILE}, so it is not a status branch. ${remedy}`,
    );
  }

  /** Adds a commit after `parent`. Fails, and changes nothing, if the branch has moved since. */
  async append(parent: Tip | null, text: string, message: string): Promise<void> {
    const blob = await this.#git(['hash-object', '-w', '--stdin'], text);
    const tree = await this.#git(['mktree'], `100644 blob ${blob}\t${FILE}\n`);
    const parents = parent ? ['-p', parent.commit] : [];
    const commit = await this.#git(['commit-tree', '--no-gpg-sign', ...parents, tree], message);
    if (this.#places.remote) return pushCommit(this.#places.remote, commit, this.#ref);
    const expected = parent && (await this.#local(this.#ref)) ? parent.commit : '';
    await this.#git(['update-ref', '--no-deref', this.#ref, commit, expected]);
  }

  async #local(ref: string): Promise<string | null> {
    const { repoDir } = this.#places;
    const { code, stdout, stderr } = await runGit(repoDir, [
      'for-each-ref',
      '--format=%(objectname) %(refname)',
      ref,
    ]);
    // Git only warns of a damaged ref, and lists nothing.
    if (code !== 0 || stderr.includes(ref)) throw unreadable(repoDir, stderr);
    const lines = stdout.toString().split('\n');
    return lines.find((line) => line.endsWith(` ${ref}`))?.split(' ')[0] ?? null;
  }

  #git(args: string[], input?: string): Promise<string> {
    return withGit(this.#places.repoDir, (git) => git.raw(args), { config: REEVE_IDENTITY, input });
  }
}
