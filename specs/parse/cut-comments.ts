import { isPair, type ParsedNode, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml';
import type { Path } from '../mapping.ts';
import { maskSourceLine } from '../secrets.ts';
import { quoted, type TextProblem } from './problem.ts';
import type { SourceText } from './source-text.ts';
import { QUOTE_IT } from './syntax.ts';

const PROSE_FIELDS = new Set<unknown>(['title', 'description', 'objective', 'prompt', 'promptTemplate']);

/** Mappings whose keys the author chooses, and whose values may be any text. */
const FREE_FORM = new Set<unknown>([
  ...['args', 'env', 'headers', 'labels', 'hostSelector'],
  ...['inputSchema', 'success', 'failure'],
]);

// A remark has a space after its "#", or is set apart by several before it. These match what has neither.
const IN_TEXT = /[ \t](#(?!#*\s|#+$).+)/my;
/** In a sentence, "Fix bug # 12" is cut too. */
const IN_PROSE = /[ \t]+(#(?:(?!#*\s|#+$)| \d).*)/my;
const IN_PLACE_OF_VALUE = /[ \t]*(#(?!#*\s|#+$).+)/my;
/** Text that was wrapped just before a "#", unlike a field or an item that is commented out. */
const ON_NEXT_LINE = /[ \t]*\n +(#(?!#*\s|#+$|- |\S+:(?:\s|$)).+)/my;
/** The first line of a text that goes on below. */
const BEFORE_VALUE = /:[ \t](#(?!#*\s|#+$).+)/my;
/** Items that a "#" hides in the middle of a line of a bracketed list or mapping. */
const AMONG_ITEMS = /[ \t]*[,[{][ \t]+(#[^\s#].*,)(?=[ \t]*(?:$|# ))/my;

/** One word, or something in quotes or brackets. */
const LIKE_A_VALUE = /^#(?:["'[{]|\S+\s*(?:$|#))/;

export interface Cut {
  problem: TextProblem;
  path: Path;
  /** The value with its comment. If this is set, there is a cut only where the field would accept it. */
  whole?: string;
}

/** The comment after an unquoted value, if it reads as part of that value. */
export function cutOf(node: Scalar.Parsed, path: Path, source: SourceText, key?: ParsedNode): Cut | null {
  if (node.type !== 'PLAIN') return null;
  const { text } = source;
  const end = node.range[1];
  const isProse = PROSE_FIELDS.has(path.at(-1));
  const isEmpty = node.source === '';
  const comment = isEmpty
    ? (commentAt(IN_PLACE_OF_VALUE, text, end) ?? (isProse ? commentAt(IN_PROSE, text, end - 1) : null))
    : (commentAt(isProse ? IN_PROSE : IN_TEXT, text, end) ??
      wrapped(node, source, key) ??
      (key && commentAt(BEFORE_VALUE, text, key.range[1])));
  if (!comment) return null;

  const subject = key ? String(path.at(-1)) : 'this item';
  const kept = maskSourceLine(`${subject}: ${node.source.slice(0, 200)}`).slice(subject.length + 2);
  const problem = cutProblem(`${subject} is read as ${isEmpty ? 'empty' : quoted(kept)}`, comment);
  if (isProse || (isEmpty && LIKE_A_VALUE.test(comment.text))) return { problem, path };
  // After a number, or a setting of one word such as a model or a path, a word is a remark.
  const isFree = !key || path.slice(0, -1).some((step) => FREE_FORM.has(step));
  const isText = typeof node.value === 'string' && (isFree || /\s/.test(node.source));
  const goesOn = isEmpty || isText || /^#\d/.test(comment.text);
  return goesOn ? { problem, path, whole: node.source + comment.text } : null;
}

export function commentedItems(collection: YAMLMap.Parsed | YAMLSeq.Parsed, text: string): TextProblem[] {
  const ends = collection.items.map((item) => (isPair(item) ? (item.value ?? item.key) : item).range[1]);
  return [collection.range[0], ...ends].flatMap((offset) => {
    const comment = commentAt(AMONG_ITEMS, text, offset);
    return comment ? cutProblem('the rest of this line is dropped', comment) : [];
  });
}

interface Comment {
  text: string;
  offset: number;
}

function commentAt(pattern: RegExp, text: string, offset: number): Comment | null {
  pattern.lastIndex = offset;
  const comment = pattern.exec(text)?.[1];
  return comment === undefined ? null : { text: comment, offset: pattern.lastIndex - comment.length };
}

/** A comment on the next line, indented as more of the value would be. */
function wrapped(node: ParsedNode, source: SourceText, key?: ParsedNode): Comment | null {
  const comment = commentAt(ON_NEXT_LINE, source.text, node.range[1]);
  if (!comment) return null;
  const column = (offset: number) => offset - source.lineAt(offset).start;
  const least = key ? column(key.range[0]) + 1 : column(node.range[0]);
  const isBracketed = !key && source.text[node.range[0] - 2] !== '-';
  return !isBracketed && column(comment.offset) >= least ? comment : null;
}

function cutProblem(effect: string, { text, offset }: Comment): TextProblem {
  return {
    code: 'cut-by-comment',
    message: `${effect}, because "#" starts a comment`,
    hint: `to keep the rest, ${QUOTE_IT}; if it is a comment, put a space after the "#"`,
    offset,
    length: text.length,
  };
}
