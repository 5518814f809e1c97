import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { recordOfClone } from '../../system/places.ts';
import { initGitFolder, withScratch, writeWhole } from './folders.ts';
import type { Lineage } from './lineage.ts';
import { LocalGit } from './local-git.ts';

/** Reeve's side of a clone: the lineage, setup's mark, objects, fingerprints, and whatever was moved out of a file's way. */
export class CloneRecord {
  readonly path: string;
  readonly aside: string;
  readonly #lineage: string;
  readonly #setUp: string;

  constructor(clone: string) {
    this.path = recordOfClone(clone);
    this.aside = join(this.path, 'aside');
    this.#lineage = join(this.path, 'lineage.json');
    this.#setUp = join(this.path, 'set-up');
  }

  exists(): boolean {
    return existsSync(this.#lineage);
  }

  /** For new files that are exactly `sha`. */
  begin(branch: string, sha: string, fork: string): void {
    rmSync(this.#setUp, { force: true });
    const empty = { merged: [], leaving: null, conflicts: [], offers: [] };
    this.save({ ...empty, branch, fork, tip: sha, tree: sha, shown: [sha] });
  }

  load(): Lineage {
    return JSON.parse(readFileSync(this.#lineage, 'utf8'));
  }

  save(lineage: Lineage): Lineage {
    writeWhole(this.#lineage, JSON.stringify(lineage));
    return lineage;
  }

  isSetUp(): boolean {
    return existsSync(this.#setUp);
  }

  markSetUp(): void {
    writeFileSync(this.#setUp, '');
  }

  keepLost(folder: string): void {
    renameSync(folder, join(this.path, `lost-${Date.now()}`));
  }

  keepsLost(): boolean {
    return readdirSync(this.path).some((name) => name.startsWith('lost-'));
  }

  /** Lends `work` a git with a folder of its own, which stores here and borrows from `lender`. */
  withGit<T>(
    lender: string,
    signal: AbortSignal | undefined,
    work: (git: LocalGit) => Promise<T>,
  ): Promise<T> {
    return withScratch(join(this.path, 'scratch'), (gitDir) => {
      const objects = join(this.path, 'objects');
      initGitFolder(gitDir, '\tbare = true\n');
      borrowObjects(objects, lender);
      return work(new LocalGit({ gitDir, objects, signal }));
    });
  }
}

/** By a relative path, so that the state folder can move. An earlier lender stays, for a Project whose URL changed. */
function borrowObjects(objects: string, lender: string): void {
  const [file, line] = [join(objects, 'info/alternates'), `${relative(objects, lender)}\n`];
  const lenders = existsSync(file) ? readFileSync(file, 'utf8') : '';
  if (lenders.includes(line)) return;
  mkdirSync(dirname(file), { recursive: true });
  writeWhole(file, lenders + line);
}
