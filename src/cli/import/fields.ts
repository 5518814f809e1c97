import { isMapping } from '../../../specs/mapping.ts';
import { limitsUnder } from './limits.ts';

/** A mapping from a foreign file. It remembers what was taken, so that the rest can be listed. */
export class Fields {
  readonly file: string;
  /** The keys that the file gives more than once. Each has its last value. */
  readonly repeated: string[];
  readonly #prefix: string;
  readonly #left: Map<string, unknown>;
  readonly #children = new Map<string, Fields>();

  constructor(file: string, values: object = {}, { prefix = '', repeated = [] as string[] } = {}) {
    this.file = file;
    this.repeated = repeated;
    this.#prefix = prefix;
    this.#left = new Map(Object.entries(values).filter(([, value]) => value !== null && value !== ''));
  }

  keys(): string[] {
    return [...this.#left.keys()];
  }

  pathOf(key: string): string {
    return this.#prefix + key;
  }

  peek(key: string): unknown {
    return this.#left.get(key);
  }

  take(key: string): unknown {
    const value = this.#left.get(key);
    this.#left.delete(key);
    return value;
  }

  /** Takes the value only if it can be read as text. */
  text(key: string): string | undefined {
    const type = typeof this.peek(key);
    return type === 'string' || type === 'number' ? String(this.take(key)).trim() : undefined;
  }

  /** Empty if there is no mapping under `key`. */
  child(key: string): Fields {
    const values = isMapping(this.peek(key)) ? (this.take(key) as object) : {};
    return this.#children.get(key) ?? this.#adopt(key, values);
  }

  /** The mappings of a list. A list that holds anything else is left. */
  items(key: string): Fields[] {
    const list = this.peek(key);
    if (!Array.isArray(list) || !list.every(isMapping)) return [];
    this.take(key);
    return list.map((item, index) => this.#adopt(`${key}[${index}]`, item));
  }

  /** The paths that nobody took. Never their values, which may be secret. */
  leftOver(): string[] {
    const nested = [...this.#children.values()].flatMap((child) => child.leftOver());
    return [...this.keys().map((key) => this.pathOf(key)), ...nested];
  }

  /** What nobody took that looks like a limit, by its path from here. */
  limitsLeft(): string[] {
    const own = [...this.#left].flatMap(([key, value]) => limitsUnder(key, value));
    const nested = [...this.#children].flatMap(([key, child]) =>
      child.limitsLeft().map((path) => `${key}.${path}`),
    );
    return [...own, ...nested];
  }

  #adopt(key: string, values: object): Fields {
    const child = new Fields(this.file, values, { prefix: `${this.pathOf(key)}.` });
    this.#children.set(key, child);
    return child;
  }
}
