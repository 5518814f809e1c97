import { lstatSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { crashPoint } from '../../system/crash-points.ts';
import { redactText } from '../../system/logs/redaction.ts';
import { furnishGit } from './agent-git.ts';
import { CloneRecord } from './clone-record.ts';
import { ProjectError } from './errors.ts';
import { CloneFiles } from './files.ts';
import { GuardedFolder } from './guarded-folder.ts';
import { afterNewTip, afterPush, type Lineage, parentsOf, sourcesOf, untouched } from './lineage.ts';
import { type LocalGit, type Merge, readable } from './local-git.ts';
import type { Mirror } from './mirror.ts';
import {
  isTooLarge,
  objectionTo,
  objectionToSubmodules,
  objectionToSurvey,
  type Policy,
  stillMarked,
} from './objections.ts';

const MAX_PATCH_BYTES = 1024 * 1024;

export interface CommitOptions extends Policy {
  message: string;
  /** The last commit that was pushed. */
  since: string | null;
  baseSha: string;
}

export type CommitResult =
  | { type: 'unchanged' }
  /** `why` is for the agent, and shows no secret. */
  | { type: 'refused'; why: string }
  /** `files` are all that differ from base. */
  | { type: 'commit'; sha: string; files: string[] };

/**
 * A job's working folder. Reeve reads only its files, through a git folder made for each step. What it
 * stores of them is the job's alone until a commit is accepted, so nothing refused reaches another clone.
 * Any step may be killed and repeated. Only `diff` may run beside another.
 */
export class JobClone {
  readonly path: string;
  readonly #record: CloneRecord;
  readonly #mirror: Mirror;
  readonly #signal: AbortSignal | undefined;

  constructor(path: string, mirror: Mirror, signal?: AbortSignal) {
    this.path = path;
    this.#record = new CloneRecord(path);
    this.#mirror = mirror;
    this.#signal = signal;
  }

  exists(): boolean {
    const isFolder = lstatSync(this.path, { throwIfNoEntry: false })?.isDirectory() ?? false;
    return isFolder && this.#record.exists();
  }

  /** Makes it whole or not at all, at `sha` on a branch of that name. One that exists is left as it is. */
  async make(branch: string, sha: string): Promise<void> {
    if (this.exists()) return;
    await this.#withGit(async (git) => {
      const draft = join(git.gitDir, 'clone');
      mkdirSync(draft);
      await git.over(draft).run(['read-tree', '--reset', '-u', sha]);
      await furnishGit(this.#guarded(draft), { git, mirror: this.#mirror }, branch, sha);
      const fork = (await this.#forkOf(git, [sha])) ?? sha;
      if (this.exists()) return;
      // A folder that has lost its lineage may still hold somebody's edits.
      if (lstatSync(this.path, { throwIfNoEntry: false })) this.#record.keepLost(this.path);
      this.#record.begin(branch, sha, fork);
      crashPoint('clone:made');
      renameSync(draft, this.path);
    });
  }

  isSetUp(): boolean {
    return this.exists() && this.#record.isSetUp();
  }

  markSetUp(): void {
    this.#record.markSetUp();
  }

  /**
   * Merges a commit into the files, and keeps the agent's edits. If the last fetch found the branch at
   * `sha`, it replaces the earlier tip, so what a person dropped is dropped here. Any other commit is
   * base's. Returns the files that conflict, and those that still have markers from before.
   */
  bringIn(sha: string): Promise<string[]> {
    return this.#withLineage(async (git, known) => {
      let lineage = known;
      for (const offer of known.offers.toReversed()) {
        if (!(await git.isAncestor(offer.sha, sha))) continue;
        lineage = this.#record.save(afterPush(known, offer));
        break;
      }
      const isTip = this.#mirror.lastTips()?.branches.get(lineage.branch) === sha;
      const isIn = isTip ? sha === lineage.tip : (await git.mergeBase(sha, ...sourcesOf(lineage))) === sha;
      if (isIn) {
        await this.#showHead(git, lineage);
        if (lineage.conflicts.length === 0) return [];
        const files = await this.#files(git, lineage);
        return (await stillMarked(git, await files.read(lineage), lineage.conflicts)).map(readable);
      }
      const merge = await this.#merge(git, lineage, sha, isTip);
      await this.#showHead(git, this.#load());
      const marked = await stillMarked(git, merge.tree, lineage.conflicts);
      return [...new Set([...merge.conflicts, ...marked])].map(readable);
    });
  }

  /**
   * Commits the files as they are, on all that was brought in and never on an attempt that was not
   * pushed. With no further edit it gives the same commit again.
   */
  commit(options: CommitOptions): Promise<CommitResult> {
    const { message, since, baseSha, hasSecret } = options;
    return this.#withLineage(async (git, known) => {
      const pushed = known.offers.find(({ sha }) => sha === since);
      const lineage = pushed ? this.#record.save(afterPush(known, pushed)) : known;
      const files = await this.#files(git, lineage);
      const stranded = await files.editsInSubmodules(lineage);
      if (stranded.length > 0) return { type: 'refused', why: objectionToSubmodules(stranded, options) };
      const survey = await files.survey(lineage);
      const unfit = objectionToSurvey(survey, options);
      if (unfit) return { type: 'refused', why: unfit };

      const [tree, parents] = [await files.store(survey), await parentsOf(git, lineage)];
      const before = await untouched(git, parents);
      const fork = (await git.mergeBase(baseSha, ...parents)) ?? lineage.fork;
      const changed = (await git.changes(fork, tree)).map(({ path }) => readable(path));
      const asItWas = parents.length === 1 && tree === before.tree ? before.commit : null;
      if (since === null ? changed.length === 0 : asItWas === since) return { type: 'unchanged' };

      const why = await objectionTo(
        git,
        { tree, parents, untouched: before, conflicts: lineage.conflicts },
        options,
      );
      if (why) return { type: 'refused', why };
      const { merged, offers } = lineage;
      const same = offers.find((offer) => offer.tree === tree && `${offer.merged}` === `${merged}`);
      const text = hasSecret(Buffer.from(message)) ? `Update ${lineage.branch}` : message;
      const sha = same?.sha ?? asItWas ?? (await git.commit(tree, parents, text));
      await this.#mirror.take(git, sha, parents);
      crashPoint('clone:committed');
      this.#record.save({
        ...lineage,
        fork,
        offers: same ? offers : [...offers, { sha, tree, merged }],
      });
      return { type: 'commit', sha, files: changed };
    });
  }

  /** Says that a commit of `commit` has reached the remote, so that later ones descend from it. */
  markPushed(sha: string): Promise<void> {
    return this.#withLineage(async (git, lineage) => {
      const offer = lineage.offers.find((offered) => offered.sha === sha);
      await this.#showHead(git, offer ? this.#record.save(afterPush(lineage, offer)) : lineage);
    });
  }

  /** The files against where the work left base, less its runs' secrets. It needs no remote, and changes nothing. */
  async diff(): Promise<{ patch: string; isCut: boolean }> {
    const lineage = this.#load();
    return this.#withGit(async (git) => {
      const files = await this.#files(git, lineage);
      const survey = await files.survey(lineage);
      const lacksNewFiles = isTooLarge(survey.added);
      const tree = await files.store(lacksNewFiles ? { ...survey, added: [] } : survey);
      const { text, isCut } = await git.patch(lineage.fork, tree, MAX_PATCH_BYTES);
      return { patch: redactText(this.#record.path, text), isCut: isCut || lacksNewFiles };
    });
  }

  /** Whether anything here would be lost with it, given the last commit that was pushed. */
  async hasEditsBeyond(pushed: string | null): Promise<boolean> {
    const known = this.#load();
    if (this.#record.keepsLost()) return true;
    const offer = known.offers.find(({ sha }) => sha === pushed);
    const lineage = offer ? afterPush(known, offer) : known;
    return this.#withGit(async (git) => {
      const files = await this.#files(git, lineage);
      const stranded = await files.editsInSubmodules(lineage);
      const survey = await files.survey(lineage);
      if (stranded.length > 0 || survey.nested.length > 0 || isTooLarge(survey.added)) return true;
      return (await files.store(survey)) !== (await untouched(git, await parentsOf(git, lineage))).tree;
    });
  }

  /** Ends it at once, and leaves all that it was in the new folder `aside`, to be removed at leisure. */
  moveTo(aside: string): void {
    mkdirSync(aside, { recursive: true });
    renameSync(this.path, join(aside, 'files'));
    renameSync(this.#record.path, join(aside, 'own'));
  }

  async #merge(git: LocalGit, lineage: Lineage, sha: string, isTip: boolean): Promise<Merge> {
    const files = await this.#files(git, lineage);
    const now = await files.read(lineage);
    // As a child of the old tip, even an amended or older commit differs from it by just what the person did.
    const incoming = isTip ? await git.commit(await git.treeOf(sha), [lineage.tip, sha]) : sha;
    const merge = await mergeLabelled(git, await git.commit(now, sourcesOf(lineage)), incoming);
    const next = isTip
      ? await afterNewTip(git, lineage, sha)
      : { ...lineage, merged: [...lineage.merged, sha] };
    const fork = (await this.#forkOf(git, sourcesOf(next))) ?? lineage.fork;
    await this.#write(files, { ...next, fork }, now, merge);
    return merge;
  }

  /** Says where the files are going before it touches one. */
  async #write(files: CloneFiles, lineage: Lineage, now: string, merge: Merge): Promise<Lineage> {
    const conflicts = [...new Set([...lineage.conflicts, ...merge.conflicts])];
    const next = this.#record.save({ ...lineage, tree: merge.tree, leaving: now, conflicts });
    await files.write(now, merge.tree);
    crashPoint('clone:written');
    return this.#record.save({ ...next, leaving: null });
  }

  /** Ends a write that was cut short, and keeps any edit made since. */
  async #resume(git: LocalGit, lineage: Lineage, from: string): Promise<Lineage> {
    const files = await this.#files(git, lineage);
    const now = await files.read(lineage);
    const root = await git.commit(from, []);
    const edited = await git.commit(await files.withoutWritten(now, from, lineage.tree), [root]);
    const merge = await mergeLabelled(git, edited, await git.commit(lineage.tree, [root]));
    return this.#write(files, lineage, now, merge);
  }

  /** Moves the clone's HEAD, so that the agent's `git diff` shows its own edits and `git log` a person's commits. */
  async #showHead(git: LocalGit, lineage: Lineage): Promise<void> {
    const shown = sourcesOf(lineage);
    if (`${shown}` === `${lineage.shown}` && this.#guarded().stat('.git/HEAD')) return;
    const parents = await parentsOf(git, lineage);
    const { commit, conflicts } = await untouched(git, parents);
    const head = conflicts.length > 0 ? lineage.tip : commit;
    if (!shown.includes(head)) await this.#mirror.take(git, head, parents);
    await git.run(['read-tree', head]);
    await furnishGit(this.#guarded(), { git, mirror: this.#mirror }, lineage.branch, head).catch((error) => {
      // No delivery depends on the agent's `.git`, which it may have made unwritable.
      if (!codeOf(error)) throw error;
    });
    this.#record.save({ ...lineage, shown });
  }

  async #forkOf(git: LocalGit, commits: string[]): Promise<string | null> {
    const baseSha = this.#mirror.lastTips()?.baseSha;
    if (!baseSha) return null;
    return commits.includes(baseSha) ? baseSha : git.mergeBase(baseSha, ...commits);
  }

  async #withLineage<T>(work: (git: LocalGit, lineage: Lineage) => Promise<T>): Promise<T> {
    const lineage = this.#load();
    return this.#withGit(async (git) =>
      work(git, lineage.leaving ? await this.#resume(git, lineage, lineage.leaving) : lineage),
    );
  }

  #withGit<T>(work: (git: LocalGit) => Promise<T>): Promise<T> {
    return this.#record.withGit(this.#mirror.objects, this.#signal, work);
  }

  #files(git: LocalGit, lineage: Lineage): Promise<CloneFiles> {
    return CloneFiles.of(git, this.#guarded(), lineage);
  }

  #guarded(root = this.path): GuardedFolder {
    return new GuardedFolder(root, this.#record.aside);
  }

  #load(): Lineage {
    if (this.exists()) return this.#record.load();
    throw new ProjectError(
      'refused',
      `there is no clone at ${oneLine(this.path)}. The job's next run makes one.`,
    );
  }
}

/** So that the markers read `yours` and `incoming`. */
function mergeLabelled(git: LocalGit, yours: string, incoming: string): Promise<Merge> {
  for (const [name, sha] of Object.entries({ yours, incoming }))
    writeFileSync(join(git.gitDir, 'refs/heads', name), `${sha}\n`);
  return git.merge('yours', 'incoming');
}
