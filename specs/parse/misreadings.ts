import { isMap, isScalar, isSeq, type Pair, type ParsedNode, type YAMLMap, type YAMLSeq } from 'yaml';
import type { z } from 'zod';
import { MAX_FILE_DIAGNOSTICS } from '../limits.ts';
import { type Path, valueAt } from '../mapping.ts';
import { maskSourceLine } from '../secrets.ts';
import { type Cut, commentedItems, cutOf } from './cut-comments.ts';
import { type DocumentData, isBlank, isMergeKey, spanOf } from './document-data.ts';
import { fieldName, unknownField } from './explain-schema.ts';
import { fieldsAt } from './known-fields.ts';
import { type Problem, quoted, type TextProblem } from './problem.ts';
import type { SourceText } from './source-text.ts';
import { QUOTE_IT } from './syntax.ts';
import { issuesOf } from './validate.ts';

type Entry = Pair<ParsedNode, ParsedNode | null>;

/** Lists whose items are matched one by one, so that two in one item match nothing. */
const NAME_LISTS =
  /^spec\.(?:constraints\.\w+|(?:sideEffect|readOnly)Tools|idempotency\..+|artifacts\.expectedOutputs|protectedPaths|reviewers)\[\d+\]$/;

/** No name in these holds a space, so one parts names as a comma does. */
const WORD_LISTS = new Set<unknown>(['allowedDomains', 'sideEffectTools', 'readOnlyTools', 'reviewers']);
const FILE_LISTS = new Set<unknown>(['expectedOutputs', 'protectedPaths']);

/** A name, or a few words. A whole sentence is there for the agent to read. */
const NAME = /^\S+(?: \S+){0,2}$/;

/** A key that has run into its value, because the colon or the space after it is missing. */
const RUN_ON_KEY = /[:\s]["'{[]|:\S+\s/;

/**
 * Where valid YAML says something other than its author meant. These are warnings, and the data stays as
 * YAML reads it: an error would keep every later commit from a fleet whose specs already have the slip.
 */
export function findMisreadings(data: DocumentData, schema: z.ZodType, source: SourceText): TextProblem[] {
  const { text } = source;
  const found: TextProblem[] = [];
  const cuts: Cut[] = [];
  const warn = (node: ParsedNode, problem: Problem) => found.push({ ...problem, ...spanOf(node) });

  /** An anchor is checked where it is written, not again for each alias. */
  function visit(node: ParsedNode | null, path: Path, key?: ParsedNode): void {
    if (found.length > MAX_FILE_DIAGNOSTICS) return;
    if (isMap(node)) visitMapping(node, path);
    else if (isSeq(node)) visitList(node, path);
    else if (isScalar(node)) {
      const cut = cutOf(node, path, source, key);
      if (cut) cuts.push(cut);
      const problem = typeof node.value === 'string' && whyNotOneValue(node, node.value, path);
      if (problem) warn(node, problem);
    }
  }

  function visitList(list: YAMLSeq.Parsed, path: Path): void {
    if (list.flow) found.push(...commentedItems(list, text));
    for (const [index, item] of list.items.entries()) visit(item, [...path, index]);
  }

  function visitMapping(mapping: YAMLMap.Parsed, path: Path): void {
    if (mapping.flow) found.push(...commentedItems(mapping, text));
    for (const entry of mapping.items) {
      const { key, value } = entry;
      if (isMergeKey(key)) {
        for (const base of isSeq<ParsedNode>(value) ? value.items : [value]) visit(base, path);
      } else if (isScalar(key) && found.length <= MAX_FILE_DIAGNOSTICS) {
        const problem = whyNotAField(key.source, entry, mapping, path);
        if (problem) warn(key, problem);
        else visit(value, [...path, key.source], key);
      }
    }
  }

  function whyNotAField(name: string, entry: Entry, mapping: YAMLMap.Parsed, path: Path): Problem | null {
    const isPlain = isScalar(entry.key) && entry.key.type === 'PLAIN';
    if (entry.value === null) return keyAlone(name, entry === mapping.items[0]);
    if (isPlain && RUN_ON_KEY.test(name)) {
      const message = `${quoted(maskSourceLine(name))} is read as the name of a field`;
      const hint = 'put a colon and a space after the name; if this is the name, put it in quotes';
      return { code: 'needs-quotes', message, hint };
    }
    if (!isBlank(data.resolve(entry.value))) return null;
    const fields = fieldsAt(schema, path);
    if (fields.length > 0) return fields.includes(name) ? null : unknownField(name, path, schema).problem;
    const isText = /[\s:]/.test(name) || (typeof path.at(-1) === 'number' && mapping.items.length === 1);
    if (!isPlain || !isText) return null;
    const message = `${quoted(name)} is dropped, because the colon makes it a field with no value`;
    return { code: 'stray-key', message, hint: `if this is text, ${QUOTE_IT}` };
  }

  function whyNotOneValue(node: ParsedNode, value: string, path: Path): Problem | null {
    const isPlain = isScalar(node) && node.type === 'PLAIN';
    const isItem = typeof path.at(-1) === 'number';
    const field = isPlain && /^([a-z]+):[^\s:]/i.exec(value)?.[1];
    if (field && !value.includes('://') && fieldsAt(schema, path).includes(field)) {
      const message = `${quoted(value)} is read as text, because no space follows the colon`;
      return { code: 'needs-quotes', message, hint: `add the space; if this is text, ${QUOTE_IT}` };
    }
    if (
      isPlain &&
      (isItem || value.startsWith('-')) &&
      /\n *- /.test(text.slice(node.range[0], node.range[1]))
    )
      return joined(value, 'line the dashes up, with a space after each');
    if (!isItem || !/[,; ]/.test(value) || !NAME_LISTS.test(fieldName(path))) return null;
    // A file's name may hold a comma, and so may the braces of a glob.
    if (FILE_LISTS.has(path.at(-2)) && (!isPlain || value.includes('{'))) return null;
    const parts = value.trim().split(WORD_LISTS.has(path.at(-2)) ? /[,; ]/ : /[,;]/);
    const areNames = parts.length > 1 && parts.every((part) => part.trim() === '' || NAME.test(part.trim()));
    return areNames
      ? joined(value, 'give each its own line and dash, or write the list as [first, second]')
      : null;
  }

  visit(data.root, []);
  return [...found, ...believable(cuts, data, schema)].map((each) => ({ ...each, severity: 'warning' }));
}

/** A key with not even a colon, which only braces allow. */
function keyAlone(name: string, isFirst: boolean): Problem {
  const dropped = (cause: string, hint: string): Problem => ({
    code: 'stray-key',
    message: `${quoted(maskSourceLine(name))} is dropped, because ${cause}`,
    hint,
  });
  if (/^[\w.-]+:(?!\/\/)\S/.test(name)) return dropped('no space follows the colon', 'add the space');
  const asField = 'write a field as "name: value"';
  return isFirst
    ? dropped('it has no value', asField)
    : dropped('inside { } a comma ends a value', `to keep it, ${QUOTE_IT}; ${asField}`);
}

function joined(value: string, hint: string): Problem {
  return { code: 'joined-items', message: `${quoted(value)} is read as one item`, hint };
}

/** A comment is a remark where its field could not have held it, as after a name, a number or a choice. */
function believable(cuts: Cut[], data: DocumentData, schema: z.ZodType): TextProblem[] {
  if (cuts.every(({ whole }) => whole === undefined)) return cuts.map(({ problem }) => problem);
  const uncut = structuredClone(data.value);
  for (const { path, whole } of cuts) {
    const parent = valueAt(uncut, path.slice(0, -1));
    if (whole !== undefined && parent instanceof Object) Reflect.set(parent, path.at(-1) ?? '', whole);
  }
  const refused = new Set(issuesOf(schema.safeParse(uncut)).map(({ path }) => fieldName(path)));
  return cuts
    .filter(({ path, whole }) => whole === undefined || !refused.has(fieldName(path)))
    .map(({ problem }) => problem);
}
