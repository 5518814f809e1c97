import { SPEC_SCHEMAS } from '../../../specs/kinds/schemas.ts';
import { isMapping } from '../../../specs/mapping.ts';
import type { Fields } from './fields.ts';
import { isNoLimit, namesLimit, readingsOf } from './limits.ts';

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
  /** Each limit that was not carried over, with the cause. */
  readonly lostLimits: string[] = [];

  constructor(kind: ImportedKind, name: string, file: string, spec: Record<string, unknown>, notes: Note[]) {
    this.kind = kind;
    this.name = name;
    this.file = file;
    this.spec = spec;
    this.#notes = notes;
  }

  /** Why the schema refuses the spec, if it does. */
  problemWith(spec = this.spec): string | undefined {
    const [issue] = SPEC_SCHEMAS[this.kind]().safeParse(spec).error?.issues ?? [];
    return issue && (issue.code === 'unrecognized_keys' ? 'Reeve has no such field' : issue.message);
  }

  /** Sets the field at a dotted `path` to a value that came from `key` of `from`. */
  set(path: string, value: unknown, from: Fields, key: string): boolean {
    if (value === undefined) return false;
    const problem = this.#setFirstValid(path, [value]);
    if (problem) this.note(from, `${from.pathOf(key)} is left out: ${problem}`);
    return !problem;
  }

  /** Like `set`, for a value without which more could be done. Text is read as whatever the field takes. */
  limit(path: string, value: unknown, from: Fields, key: string): boolean {
    if (value === undefined) return false;
    const problem = this.#setFirstValid(path, readingsOf(value));
    if (problem) this.lose(from, key, problem, value);
    return !problem;
  }

  /** Takes each key of `paths` from `from`, and sets the field that it maps to. */
  carry(from: Fields, paths: Record<string, string>): void {
    for (const [key, path] of Object.entries(paths)) this.set(path, from.take(key), from, key);
  }

  carryLimits(from: Fields, paths: Record<string, string>): void {
    for (const [key, path] of Object.entries(paths)) this.limit(path, from.take(key), from, key);
  }

  /** A limit cannot be carried over. That pauses an Agent. Nothing else can be paused, so it stops the import. */
  lose(from: Fields, key: string, why: string, value?: unknown): void {
    const path = from.pathOf(key);
    if (isNoLimit(value)) {
      this.note(from, `${path} is left out: it sets no limit`);
    } else if (this.kind === 'Agent') {
      this.spec.paused = true;
      this.lostLimits.push(`${path}: ${why}`);
      this.note(from, `${this.name} is paused, since the limit ${path} cannot be carried over: ${why}`);
    } else {
      this.lostLimits.push(`${from.file}: ${path}: ${why}`);
    }
  }

  /** Call it last, for the limits that nobody took, or that a later line replaced. */
  loseLimitsLeftIn(from: Fields): void {
    for (const key of from.limitsLeft()) this.lose(from, key, 'Reeve has nothing like it');
    for (const key of from.repeated.filter((each) => each === 'tools' || namesLimit(each)))
      this.lose(from, key, 'it is given more than once');
  }

  note({ file }: Fields, message: string): void {
    this.#notes.push({ file, message });
  }

  /** If the schema takes none of the values, says what it has against the first. */
  #setFirstValid(path: string, values: unknown[]): string | undefined {
    const specs = values.map((value) => withValue(this.spec, path.split('.'), value));
    const valid = specs.find((spec) => !this.problemWith(spec));
    if (!valid) return this.problemWith(specs[0]);
    this.spec = valid;
    return undefined;
  }
}

function withValue(parent: unknown, [key = '', ...rest]: string[], value: unknown): Record<string, unknown> {
  const mapping: Record<string, unknown> = isMapping(parent) ? parent : {};
  return { ...mapping, [key]: rest.length > 0 ? withValue(mapping[key], rest, value) : value };
}
