import { Draft, type ImportedKind, type Note, slugOf } from './draft.ts';
import type { Fields } from './fields.ts';

/** What one import has made so far. */
export class Conversion {
  readonly drafts: Draft[] = [];
  readonly notes: Note[] = [];
  /** Values known to be secret, to be removed from any text that repeats them. */
  readonly secrets = new Set<string>();
  readonly #names = new Set<string>();

  /** Names that differ only in case are told apart too, since their files would collide on macOS. */
  add(kind: ImportedKind, wanted: string, file: string, spec: Record<string, unknown>): Draft {
    const base = slugOf(wanted) || kind.toLowerCase();
    let name = base;
    for (let number = 2; this.#names.has(`${kind}/${name}`.toLowerCase()); number++)
      name = `${base}-${number}`;
    this.#names.add(`${kind}/${name}`.toLowerCase());
    if (name !== wanted) this.note(file, `the ${kind} "${wanted}" is named ${name}`);
    const draft = new Draft(kind, name, file, spec, this.notes);
    this.drafts.push(draft);
    return draft;
  }

  note(file: string, message: string): void {
    this.notes.push({ file, message });
  }

  noteLeftOver(fields: Fields): void {
    for (const key of fields.repeated)
      this.note(fields.file, `${key} is given more than once, and only the last was read`);
    const paths = fields.leftOver();
    if (paths.length > 0) this.note(fields.file, `not carried over: ${paths.join(', ')}`);
  }
}
