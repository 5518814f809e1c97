import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ProjectError } from './errors.ts';
import { initGitFolder, withScratch, writeWhole } from './folders.ts';
import { LocalGit } from './local-git.ts';

/** The first with `merge-tree --write-tree`. */
const LEAST_GIT = { major: 2, minor: 38 };

export interface RemoteTips {
  /** Its name. */
  base: string;
  baseSha: string;
  /** Every `reeve/*`. */
  branches: Map<string, string>;
}

/**
 * The commits of one remote, and those that are ready to go there. Objects are only added, and a ref is
 * named after its commit and never moves, so any number of processes share it with no lock.
 */
export class Mirror {
  readonly path: string;
  readonly git: LocalGit;
  readonly #tipsFile: string;
  #tips: RemoteTips | undefined;

  /** `base` is as the Project gives it. Projects that differ in it share the commits, and not the tips. */
  constructor(path: string, base: string | undefined, signal?: AbortSignal) {
    this.#tipsFile = join(path, `tips-${encodeURIComponent(base ?? 'HEAD')}.json`);
    this.path = path;
    this.git = new LocalGit({ gitDir: path, signal });
  }

  get objects(): string {
    return join(this.path, 'objects');
  }

  async ensure(): Promise<void> {
    if (existsSync(this.path)) return;
    await this.#checkVersion();
    await withScratch(join(dirname(this.path), '.drafts'), async (draft) => {
      initGitFolder(draft, '\tbare = true\n');
      try {
        renameSync(draft, this.path);
      } catch (error) {
        if (!existsSync(this.path)) throw error;
      }
    });
  }

  /** Whether that commit is known to be here with all its objects. */
  holds(sha: string): boolean {
    return existsSync(join(this.path, 'refs/heads', sha));
  }

  /** Records what the remote has, all of which is here. The refs tell the next fetch what to leave out. */
  remember(tips: RemoteTips): void {
    const [refs, shas] = [join(this.path, 'refs/heads'), new Set([tips.baseSha, ...tips.branches.values()])];
    for (const sha of shas) {
      if (this.holds(sha)) continue;
      // Written outside refs/, where git would read a draft.
      const draft = join(this.path, `ref-${process.pid}`);
      writeWhole(draft, `${sha}\n`);
      renameSync(draft, join(refs, sha));
    }
    for (const name of readdirSync(refs)) if (!shas.has(name)) rmSync(join(refs, name), { force: true });
    writeWhole(this.#tipsFile, JSON.stringify({ ...tips, branches: [...tips.branches] }));
    this.#tips = tips;
  }

  /** What the remote had at the last fetch: this object's own, or else any process's. */
  lastTips(): RemoteTips | null {
    const file = this.#tipsFile;
    if (this.#tips || !existsSync(file)) return this.#tips ?? null;
    const stored = JSON.parse(readFileSync(file, 'utf8'));
    return { ...stored, branches: new Map(stored.branches) };
  }

  /** Copies in what `sha` adds to `parents`, from a git that has it. */
  async take(from: LocalGit, sha: string, parents: string[]): Promise<void> {
    const wanted = [sha, ...parents.map((parent) => `^${parent}`), ''].join('\n');
    const pack = await from.run(['pack-objects', '--revs', '--stdout', '-q'], wanted);
    await this.git.run(['unpack-objects', '-q'], pack);
  }

  async #checkVersion(): Promise<void> {
    const version = await this.git.line(['version']);
    const [major = 0, minor = 0] = (version.match(/\d+/g) ?? []).map(Number);
    if ((major - LEAST_GIT.major || minor - LEAST_GIT.minor) >= 0) return;
    const least = `${LEAST_GIT.major}.${LEAST_GIT.minor}`;
    throw new ProjectError(
      'refused',
      `a Project needs git ${least} or later, and this is ${version}. Upgrade git.`,
    );
  }
}
