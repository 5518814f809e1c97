import { createHash } from 'node:crypto';
import type { Verdict } from '../../../reconciler/ports.ts';
import { ReeveError } from '../../../specs/errors.ts';
import type { Signature } from '../../../state/tables/sync.ts';
import { readGit, runGit } from '../git-process.ts';
import type { Tag } from '../remote-cache.ts';
import type { Judgement, Objects } from './judge.ts';
import { type Guarded, readKeyFile } from './key-file.ts';

const NO_COMMIT =
  'files on disk have no signature. Commit the specs to git and sign the commit, and leave out --worktree';

/** A refusal can pass with time alone, as when a key becomes valid. */
const REMEMBERED_MS = 60_000;

export interface Subject {
  revision: string;
  /** Null for the files on disk. */
  commit: string | null;
  /** The annotated tag that `--ref` names, if it does. */
  findTag(): Promise<Tag | null>;
}

/** Says whether a listed key signed a revision. While neither it nor the list changes, nothing is verified again. */
export class Guard {
  readonly #guarded: Guarded;
  #last: { question: string; until: number; judgement: Judgement } | undefined;

  constructor(guarded: Guarded) {
    this.#guarded = guarded;
  }

  async verify(
    file: string,
    { revision, commit, findTag }: Subject,
    stored: Signature | null,
  ): Promise<Verdict> {
    const refuse = (refusal: string) => ({ revision, keys: null, signer: null, refusal });
    if (!commit) return refuse(NO_COMMIT);
    try {
      const bytes = readKeyFile(file, this.#guarded);
      const keys = createHash('sha256').update(bytes).digest('hex');
      if (stored?.signer && stored.revision === revision && stored.keys === keys)
        return { revision, keys, signer: stored.signer, refusal: null };

      const tag = await findTag();
      const question = [file, keys, commit, tag?.name, tag?.id].join('\0');
      if (this.#last?.question !== question || this.#last.until < performance.now()) {
        const [{ judge }, { parseKeys }] = await Promise.all([import('./judge.ts'), import('./key-list.ts')]);
        const list = parseKeys(file, bytes);
        const judgement = await judge(await this.#read(commit, tag), list);
        this.#last = { question, until: performance.now() + REMEMBERED_MS, judgement };
      }
      return { revision, keys, ...this.#last.judgement };
    } catch (error) {
      if (error instanceof ReeveError) return refuse(error.message);
      throw error;
    }
  }

  async #read(id: string, tag: Tag | null): Promise<Objects> {
    const { remote, repoDir } = this.#guarded;
    const read = async () => ({
      commit: { id, object: await readGit(repoDir, ['cat-file', 'commit', id]) },
      tag: tag && { name: tag.name, object: await readGit(repoDir, ['cat-file', 'tag', tag.id]) },
    });
    if (!remote) return read();
    const { fetchTag, withCommit } = await import('../remote-cache.ts');
    return withCommit(remote, id, async () => {
      if (tag) await fetchTag(remote, tag);
      return read();
    });
  }
}

/** The annotated tag that `ref` names in a repository on this disk. */
export async function localTag(dir: string, ref: string): Promise<Tag | null> {
  const name = ref.replace(/^(refs\/)?tags\//, '');
  const { code, stdout } = await runGit(dir, ['rev-parse', '--verify', '--quiet', `refs/tags/${name}^{tag}`]);
  return code === 0 ? { name, id: stdout.toString().trim() } : null;
}
