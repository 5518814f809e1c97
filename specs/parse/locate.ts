import { isMap, isScalar, isSeq, type ParsedNode } from 'yaml';
import { type DocumentData, isMergeKey, spanOf } from './document-data.ts';
import type { Span, Target } from './problem.ts';
import type { SourceText } from './source-text.ts';

interface Entry {
  key: ParsedNode | null;
  value: ParsedNode | null;
}

/** Where a target is written. If it is not, the place is the nearest key above it that is. */
export function locate(data: DocumentData, target: Target, source: SourceText): Span {
  let entry: Entry = { key: null, value: data.root };
  for (const step of target.path) {
    const next = childOf(data, entry.value, step);
    if (!next) return spanOf(entry.key ?? entry.value ?? data.root);
    entry = next;
  }
  const { key, value } = entry;
  if (target.atKey || !value || value.range[0] === value.range[1]) return spanOf(key ?? value ?? data.root);

  const { fragment } = target;
  const resolved = data.resolve(value);
  if (fragment !== undefined && isSeq<ParsedNode>(resolved)) {
    return spanOf(resolved.items.find((item) => isText(data.resolve(item), fragment)) ?? value);
  }
  if (fragment !== undefined) {
    const written = source.text.slice(value.range[0], value.range[1]);
    const at = written.search(new RegExp(`(?<![\\w.-])${escapeRegExp(fragment)}(?![\\w.-])`));
    if (at >= 0) return { offset: value.range[0] + at, length: fragment.length };
  }
  return spanOf(value);
}

function childOf(data: DocumentData, node: ParsedNode | null, step: PropertyKey): Entry | undefined {
  const parent = data.resolve(node);
  if (isSeq<ParsedNode>(parent)) {
    const value = typeof step === 'number' ? parent.items[step] : undefined;
    return value && { key: null, value };
  }
  if (!isMap<ParsedNode, ParsedNode | null>(parent)) return undefined;
  const own = parent.items.find(({ key }) => isText(data.resolve(key), String(step)));
  if (own) return own;
  for (const { value } of parent.items.filter(({ key }) => isMergeKey(key))) {
    const bases = data.resolve(value);
    for (const base of isSeq<ParsedNode>(bases) ? bases.items : [bases]) {
      const inherited = childOf(data, base, step);
      if (inherited) return inherited;
    }
  }
  return undefined;
}

function isText(node: ParsedNode | null, text: string): boolean {
  return isScalar(node) && node.source === text;
}

function escapeRegExp(text: string): string {
  return text.slice(0, 200).replace(/\W/g, '\\$&');
}
