import { SPEC_SCHEMAS } from '../../../specs/kinds/schemas.ts';
import { isMapping } from '../../../specs/mapping.ts';
import type { Fields } from './fields.ts';

export type ImportedKind = 'Agent' | 'Issue' | 'Routine' | 'RunSpec';

/** Something that was not carried over as it stood. */
export interface Note {
  file: string;
  message: string;
}

/** Leaves room for a number that tells two alike apart, and for the slot that a Routine's issue adds. */
const MAX_SLUG_LENGTH = 100;

/** Any text as a name that is also safe as a file name. It may come out empty. */
export function slugOf(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '');
  return plain
    .replace(/[^\w.-]+/g, '-')
    .replace(/^[^A-Za-z\d]+/, '')
    .slice(0, MAX_SLUG_LENGTH)
    .replace(/[.-]+$/, '');
}

/** A resource in the making. A value that its schema refuses is noted and left out, so it stays valid. */
export class Draft {
  readonly kind: ImportedKind;
  readonly name: string;
  /** The file that it comes from. */
  readonly file: string;
  readonly #notes: Note[];
  spec: Record<string, unknown>;
  /** Goes above the YAML. */
  comment = '';
  /** An Agent's standing instructions. */
  instructions = '';

  constructor(kind: ImportedKind, name: string, file: string, spec: Record<string, unknown>, notes: Note[]) {
    this.kind = kind;
    this.name = name;
    this.file = file;
    this.spec = spec;
    this.#notes = notes;
  }

  /** Why the schema refuses the spec, if it does. */
  problemWith(spec = this.spec): string | undefined {
    const [issue] = SPEC_SCHEMAS[this.kind].safeParse(spec).error?.issues ?? [];
    return issue && (issue.code === 'unrecognized_keys' ? 'Reeve has no such field' : issue.message);
  }

  /** Sets the field at a dotted `path` to a value that came from `key` of `from`. */
  set(path: string, value: unknown, from: Fields, key: string): boolean {
    if (value === undefined) return false;
    const spec = withValue(this.spec, path.split('.'), value);
    const problem = this.problemWith(spec);
    if (problem)
      this.#notes.push({ file: from.file, message: `${from.pathOf(key)} is left out: ${problem}` });
    else this.spec = spec;
    return !problem;
  }

  /** Takes each key of `paths` from `from`, and sets the field that it maps to. */
  carry(from: Fields, paths: Record<string, string>): void {
    for (const [key, path] of Object.entries(paths)) this.set(path, from.take(key), from, key);
  }
}

function withValue(parent: unknown, [key = '', ...rest]: string[], value: unknown): Record<string, unknown> {
  const mapping: Record<string, unknown> = isMapping(parent) ? parent : {};
  return { ...mapping, [key]: rest.length > 0 ? withValue(mapping[key], rest, value) : value };
}
