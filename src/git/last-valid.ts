import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { EarlierRevision } from '../../specs/load-edits.ts';
import type { Resource } from '../../specs/resource.ts';
import type { SpecTree } from '../../specs/spec-file.ts';

/** Set by the build. Code run from source has no identity, and so always loads in full. */
declare const REEVE_BUILD_ID: string | undefined;

/**
 * Remembers the last revision of a source that this build found valid. Only from that one may edits be
 * loaded alone, since another build may read the same files differently. The note may be lost freely.
 */
export class LastValid {
  readonly #path: string;
  readonly #sourceId: string;

  constructor(stateDir: string, sourceId: string) {
    this.#path = join(stateDir, 'last-valid.cache');
    this.#sourceId = sourceId;
  }

  /** The store does not keep `previousName`, which forbids others to take that name. */
  note(revision: string, resources: Resource[]): void {
    this.#write(
      revision,
      resources.flatMap(({ kind, previousName }) => (previousName ? `${kind}/${previousName}` : [])),
    );
  }

  async loadEdits(
    from: string,
    to: string,
    earlier: EarlierRevision,
    findEdited: () => Promise<SpecTree | null>,
  ): Promise<Resource[] | null> {
    const previousNames = this.#read(from);
    if (!previousNames) return null;
    // Git works while the parser loads.
    const [edited, { loadEdits }] = await Promise.all([findEdited(), import('../../specs/load-edits.ts')]);
    if (!edited) return null;
    const resources = await loadEdits(edited, {
      ...earlier,
      isFormerName: async (kind, name) =>
        previousNames.includes(`${kind}/${name}`) || earlier.isFormerName(kind, name),
    });
    if (resources) this.#write(to, previousNames);
    return resources;
  }

  #keyOf(revision: string): string | null {
    return typeof REEVE_BUILD_ID === 'undefined' ? null : `${REEVE_BUILD_ID} ${revision} ${this.#sourceId}`;
  }

  #read(revision: string): string[] | null {
    try {
      const { key, previousNames } = JSON.parse(readFileSync(this.#path, 'utf8'));
      return key === this.#keyOf(revision) && Array.isArray(previousNames) ? previousNames : null;
    } catch {
      return null;
    }
  }

  #write(revision: string, previousNames: string[]): void {
    const key = this.#keyOf(revision);
    if (key === null) return;
    const draft = `${this.#path}.${process.pid}`;
    try {
      writeFileSync(draft, JSON.stringify({ key, previousNames }), { mode: 0o600 });
      renameSync(draft, this.#path);
    } catch {
      // Without the note, the next revision is loaded in full.
    }
  }
}
