import { type Alias, isAlias, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { MAX_ALIAS_CHARACTERS, MAX_ALIAS_VALUES, MAX_NESTING } from '../limits.ts';
import { isMapping, type Mapping } from '../mapping.ts';
import { didYouMean } from '../suggest.ts';
import { type Problem, quoted, type Span, type TextProblem } from './problem.ts';
import type { SourceText } from './source-text.ts';
import { QUOTE_IT, TOO_DEEP } from './syntax.ts';

const CORE_TAG = /^tag:yaml\.org,2002:(?:str|int|float|bool|null|map|seq)$/;

/** What is left of a file's allowance for aliases; its documents share it. */
export interface AliasAllowance {
  characters: number;
}

export function spanOf({ range: [start, end] }: ParsedNode): Span {
  return { offset: start, length: end - start };
}

export function isMergeKey(key: unknown): boolean {
  return isScalar(key) && key.type === 'PLAIN' && key.source === '<<';
}

/** One YAML document as plain data: aliases and merges expanded within the limits, empty fields left out. */
export class DocumentData {
  readonly root: ParsedNode;
  readonly value: unknown;
  readonly problems: TextProblem[] = [];
  /** False if part of the data could not be read, so that a schema would only find false faults. */
  complete = true;

  readonly #source: SourceText;
  readonly #allowance: AliasAllowance;
  readonly #anchors = new Map<string, ParsedNode>();
  readonly #open = new Set<ParsedNode>();
  readonly #targets = new Map<Alias, ParsedNode>();
  readonly #typed = new Map<unknown, Map<PropertyKey, string>>();
  /** The outermost alias being expanded. */
  #expanding: Alias.Parsed | undefined;
  #aliasValues = 0;

  constructor(root: ParsedNode, source: SourceText, allowance: AliasAllowance) {
    this.root = root;
    this.#source = source;
    this.#allowance = allowance;
    this.value = this.#read(root, 1);
  }

  /** The node that an alias stands for; any other node is itself. */
  resolve(node: ParsedNode | null): ParsedNode | null {
    return isAlias(node) ? (this.#targets.get(node) ?? null) : node;
  }

  /** How a number, boolean or null in this document's data was spelt: "1.10" for 1.1, "" for a blank. */
  asTyped(parent: unknown, key: PropertyKey): string | undefined {
    return this.#typed.get(parent)?.get(key);
  }

  #read(node: ParsedNode | null, depth: number): unknown {
    if (node === null) return null;
    if (this.#expanding && !this.#charge(this.#expanding, node)) return undefined;
    if (isAlias(node)) return this.#readAlias(node, depth);
    if (node.tag !== undefined && !CORE_TAG.test(node.tag)) this.#refuseTag(node, node.tag);
    if (node.anchor && !this.#expanding) this.#anchors.set(node.anchor, node);
    if (isScalar(node)) return scalarValue(node);
    if (depth > MAX_NESTING) return this.#giveUp(this.#expanding ?? node, TOO_DEEP);

    if (node.anchor) this.#open.add(node);
    const value = isSeq(node) ? this.#readList(node.items, depth) : this.#readMapping(node, depth);
    if (node.anchor) this.#open.delete(node);
    return value;
  }

  #readList(items: ParsedNode[], depth: number): unknown[] {
    const list = items.map((item) => this.#read(item, depth + 1));
    for (const [index, item] of items.entries()) this.#noteSpelling(list, index, item);
    return list;
  }

  #readMapping(node: YAMLMap.Parsed, depth: number): unknown {
    const mapping: Mapping = {};
    const keyOffsets = new Map<string, number>();
    const merged: Mapping[] = [];
    for (const { key: keyNode, value: valueNode } of node.items) {
      const scalar = isAlias(keyNode) ? this.#follow(keyNode) : keyNode;
      if (!isScalar(scalar)) {
        const message = 'YAML reads this as a mapping, not as text';
        this.#report(node, { code: 'needs-quotes', message, hint: QUOTE_IT });
        return this.#source.text.slice(node.range[0], node.range[1]);
      }
      this.#read(keyNode, depth);
      const value = this.#read(valueNode, depth + 1);
      const key = scalar.source;
      if (isMergeKey(scalar)) {
        for (const base of [value].flat()) {
          if (isMapping(base)) merged.push(base);
          else this.#giveUp(keyNode, NOT_MERGEABLE);
        }
      } else if (this.#acceptKey(key, keyNode, keyOffsets)) {
        if (value !== null || !isBlank(this.resolve(valueNode))) mapping[key] = value;
        this.#noteSpelling(mapping, key, valueNode);
      }
    }
    for (const base of merged) this.#merge(mapping, base);
    return mapping;
  }

  #acceptKey(key: string, node: ParsedNode, seen: Map<string, number>): boolean {
    const first = seen.get(key);
    if (first !== undefined) {
      const message = `${quoted(key)} is already set on line ${this.#source.lineAt(first).number}`;
      const hint = key === 'apiVersion' ? 'put a line of --- between resources' : 'keep one of the two';
      this.#report(node, { code: 'duplicate-key', message, hint });
    } else if (key === '__proto__') {
      this.#report(node, {
        code: 'invalid-value',
        message: '"__proto__" cannot be a key',
        hint: 'rename it',
      });
    } else if (key.startsWith('\u00a0')) {
      const message = 'this line is indented with no-break spaces';
      this.#giveUp(node, { code: 'yaml-syntax', message, hint: 'replace them with ordinary spaces' });
    } else {
      seen.set(key, node.range[0]);
      return true;
    }
    return false;
  }

  #merge(mapping: Mapping, base: Mapping): void {
    for (const [key, value] of Object.entries(base)) {
      if (Object.hasOwn(mapping, key)) continue;
      mapping[key] = value;
      this.#setSpelling(mapping, key, this.asTyped(base, key));
    }
  }

  #readAlias(alias: Alias.Parsed, depth: number): unknown {
    const target = this.#follow(alias);
    if (!target) return undefined;
    const outer = this.#expanding;
    this.#expanding ??= alias;
    const value = this.#read(target, depth);
    this.#expanding = outer;
    return value;
  }

  /** An alias is bound where it is written, since a later anchor may reuse the name. */
  #follow(alias: Alias.Parsed): ParsedNode | undefined {
    if (this.#expanding) return this.#targets.get(alias);
    const target = this.#anchors.get(alias.source);
    if (!target) {
      const message = `no anchor named ${quoted(alias.source)} comes before this alias`;
      const hint =
        didYouMean(alias.source, this.complete ? this.#anchors.keys() : []) ??
        `define the anchor in the same document; if this is text, ${QUOTE_IT}`;
      return this.#giveUp(alias, { code: 'invalid-alias', message, hint });
    }
    if (this.#open.has(target)) {
      const message = `the alias ${quoted(alias.source)} is inside its own anchor`;
      return this.#giveUp(alias, { code: 'invalid-alias', message, hint: 'a value cannot contain itself' });
    }
    this.#targets.set(alias, target);
    return target;
  }

  #charge(alias: Alias.Parsed, node: ParsedNode): boolean {
    if (!this.complete) return false;
    this.#aliasValues += 1;
    this.#allowance.characters -= isScalar(node) ? node.source.length + 1 : 1;
    if (this.#aliasValues <= MAX_ALIAS_VALUES && this.#allowance.characters >= 0) return true;
    const limit =
      this.#aliasValues > MAX_ALIAS_VALUES
        ? `${MAX_ALIAS_VALUES} values in one document`
        : `${MAX_ALIAS_CHARACTERS} characters in one file`;
    const hint = "use fewer aliases; agents can share settings through the Fleet's agentDefaults";
    this.#giveUp(alias, { code: 'alias-limit', message: `aliases expand to more than ${limit}`, hint });
    return false;
  }

  #noteSpelling(parent: object, key: PropertyKey, node: ParsedNode | null): void {
    const scalar = this.resolve(node);
    if (isBlank(scalar)) this.#setSpelling(parent, key, '');
    else if (isScalar(scalar) && typeof scalar.value !== 'string')
      this.#setSpelling(parent, key, scalar.source);
  }

  #setSpelling(parent: object, key: PropertyKey, typed: string | undefined): void {
    if (typed !== undefined) this.#typed.set(parent, (this.#typed.get(parent) ?? new Map()).set(key, typed));
  }

  #refuseTag(node: ParsedNode, fullTag: string): void {
    if (this.#expanding) return;
    const tag = fullTag.replace('tag:yaml.org,2002:', '!!');
    const from = Math.max(0, node.range[0] - 200);
    const at = this.#source.text.slice(from, node.range[0]).lastIndexOf(tag);
    this.problems.push({
      code: 'unknown-tag',
      message: `the tag ${quoted(tag)} is not supported`,
      hint: `for a secret write { fromEnv: NAME }; if this is text, ${QUOTE_IT}`,
      ...(at < 0 ? spanOf(node) : { offset: from + at, length: tag.length }),
    });
  }

  /** A fault inside an anchor is reported where it is written, not again for each alias. */
  #report(node: ParsedNode, problem: Problem): void {
    if (!this.#expanding) this.problems.push({ ...problem, ...spanOf(node) });
  }

  #giveUp(node: ParsedNode, problem: Problem): undefined {
    if (this.complete) this.problems.push({ ...problem, ...spanOf(node) });
    this.complete = false;
    return undefined;
  }
}

const NOT_MERGEABLE: Problem = {
  code: 'wrong-type',
  message: '"<<" merges a mapping, or a list of mappings',
  hint: 'write <<: *name, where &name marks a mapping',
};

export function isBlank(node: ParsedNode | null): boolean {
  return node === null || (isScalar(node) && node.source === '');
}

/** Digits that a number would not give back, as in a postcode or a long id, stay text. */
function scalarValue({ value, source }: Scalar.Parsed): unknown {
  if (typeof value !== 'number') return value;
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER && !/^(?:\+|-?0\d)/.test(source) ? value : source;
}
