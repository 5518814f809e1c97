import { join } from 'node:path';
import { crashPoint } from '../../system/crash-points.ts';
import { type GuardedFolder, pathIn } from './guarded-folder.ts';
import { type Lineage, sourcesOf } from './lineage.ts';
import { ABSENT, type GitPath, hasContent, type LocalGit, nulEnded, SUBMODULE } from './local-git.ts';
import { type Snapshot, takeSnapshot } from './snapshot.ts';
import { editsInSubmodules } from './submodules.ts';

export interface Survey {
  /** Files and links that git tracks, and those that it neither tracks nor ignores. */
  tracked: GitPath[];
  added: { path: GitPath; bytes: number }[];
  /** Folders with a `.git` of their own, other than submodules. */
  nested: GitPath[];
}

/**
 * Carries files between a clone and trees. It never uses `git add`, which would run git inside a
 * submodule under that one's configuration.
 */
export class CloneFiles {
  readonly #git: LocalGit;
  readonly #snapshot: Snapshot;
  readonly #folder: GuardedFolder;

  private constructor(snapshot: Snapshot, folder: GuardedFolder) {
    this.#git = snapshot.git;
    this.#snapshot = snapshot;
    this.#folder = folder;
  }

  /** It reads the files as they are now, and not what it later writes. `git` has an index of its own. */
  static async of(git: LocalGit, folder: GuardedFolder, { tree }: Lineage): Promise<CloneFiles> {
    return new CloneFiles(await takeSnapshot(git, folder, tree), folder);
  }

  editsInSubmodules(lineage: Lineage): Promise<GitPath[]> {
    return editsInSubmodules(this.#snapshot, this.#folder, lineage);
  }

  /** Finds the files without reading them, and leaves the index ready for `store`. */
  async survey(lineage: Lineage): Promise<Survey> {
    const git = this.#git;
    await git.run(['read-tree', lineage.tree]);
    const entries = await git.list(['ls-files', '-z', '--stage']);
    const known = entries
      .filter((entry) => !entry.startsWith(SUBMODULE))
      .map((entry) => entry.slice(entry.indexOf('\t') + 1));
    const disowned = await this.#ignoredSince(lineage);
    const gone = new Set(known.filter((path) => disowned.has(path) || this.#sizeOf(path) === null));
    if (gone.size > 0)
      await git.run(['update-index', '-z', '--force-remove', '--stdin'], nulEnded([...gone]));
    const others = await git.list(['ls-files', '-z', '--others', '--exclude-standard']);
    return {
      tracked: known.filter((path) => !gone.has(path)),
      added: others.flatMap((path) => {
        const bytes = path.endsWith('/') ? null : this.#sizeOf(path);
        return bytes === null ? [] : [{ path, bytes }];
      }),
      nested: others.filter((path) => path.endsWith('/')),
    };
  }

  /** The tree of the files that were just surveyed. */
  async store({ tracked, added }: Survey): Promise<string> {
    const paths = [...tracked, ...added.map(({ path }) => path)];
    await this.#git.run(['update-index', '-z', '--add', '--remove', '--replace', '--stdin'], nulEnded(paths));
    return this.#git.line(['write-tree']);
  }

  async read(lineage: Lineage): Promise<string> {
    return this.store(await this.survey(lineage));
  }

  /** Turns the files from one tree into another. At any instant each is whole, as it was or as it will be. */
  async write(from: string, to: string): Promise<void> {
    const git = this.#git;
    const changes = await git.changes(from, to);
    const arriving = changes.filter(({ after }) => hasContent(after)).map(({ path }) => path);
    const stage = join(git.gitDir, 'stage');
    await git.run(['read-tree', to]);
    await git.run(['checkout-index', '-f', '-z', `--prefix=${stage}/`, '--stdin'], nulEnded(arriving));
    for (const { path, after } of changes) if (after.mode === ABSENT) this.#folder.remove(path);
    for (const { path, after } of changes) {
      crashPoint('clone:writing');
      if (after.mode === SUBMODULE) this.#folder.makeFolder(path);
      else if (hasContent(after)) this.#folder.place(path, pathIn(stage, path));
    }
  }

  /** `now`, less whatever an interrupted `write` had already done to it. */
  async withoutWritten(now: string, from: string, to: string): Promise<string> {
    const git = this.#git;
    const unlike = new Set((await git.changes(now, to)).map(({ path }) => path));
    const written = (await git.changes(from, to)).filter(({ path }) => !unlike.has(path));
    await git.run(['read-tree', now]);
    const entries = written.map(({ path, before }) => `${before.mode} ${before.id}\t${path}`);
    await git.run(['update-index', '-z', '--index-info'], nulEnded(entries));
    return git.line(['write-tree']);
  }

  /** Files that a merge carried along but no commit has, and that are ignored by now. */
  async #ignoredSince(lineage: Lineage): Promise<Set<GitPath>> {
    const ignored = new Set(
      await this.#git.list(['ls-files', '-z', '--cached', '--ignored', '--exclude-standard']),
    );
    for (const commit of ignored.size > 0 ? sourcesOf(lineage) : [])
      for (const path of await this.#git.list(['ls-tree', '-r', '-z', '--name-only', commit]))
        ignored.delete(path);
    return ignored;
  }

  /** Null unless it is a file or a link. */
  #sizeOf(path: GitPath): number | null {
    const stat = this.#snapshot.files.stat(path);
    return stat?.isFile() || stat?.isSymbolicLink() ? stat.size : null;
  }
}
