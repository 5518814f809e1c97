import { isPair, type ParsedNode, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml';
import type { Path } from '../mapping.ts';
import { maskSourceLine } from '../secrets.ts';
import { quoted, type TextProblem } from './problem.ts';
import type { SourceText } from './source-text.ts';
import { QUOTE_IT } from './syntax.ts';

const PROSE_FIELDS = new Set<unknown>(['title', 'description', 'objective', 'prompt', 'promptTemplate']);

/** Lists and mappings that hold any text, unlike those of names, domains or files. */
const FREE_FORM = new Set<unknown>([
  ...['args', 'extraArgs', 'command', 'run', 'verify', 'setup', 'checks'],
  ...['env', 'headers', 'forbiddenActions', 'success', 'failure'],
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

/** Something in quotes or brackets, a number or a switch. */
const LIKE_A_VALUE = /^#(?:["'[{]|(?:[\d.-]+|true|false)\s*(?:$|#))/;
const ONE_WORD = /^#(\S+)\s*(?:$|#)/;
const NUMBERED = /^#\d+(?!\w|\.\d)/;
const REMINDER = /^#(?:TODO|FIXME|NOTE|XXX)\b/;
/** A URL, a path, an address or a media type, after which no sentence goes on. */
const LOCATOR = /^[^\s/@]*[/@]\S*$/;

export interface Cut {
  problem: TextProblem;
  path: Path;
  /** The value without the cut. If this is set, there is a cut only where the field would accept it. */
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
  if (REMINDER.test(comment.text)) return null;
  if (isEmpty) return { problem, path, whole: ONE_WORD.exec(comment.text)?.[1] ?? comment.text };
  return goesOn(node, path, comment.text) ? { problem, path, whole: node.source + comment.text } : null;
}

/** Whether a value and the comment after it read as one text. After a number or a setting, words are a remark. */
function goesOn({ source, value }: Scalar.Parsed, path: Path, comment: string): boolean {
  if (NUMBERED.test(comment)) return true;
  if (typeof value !== 'string' || LOCATOR.test(source)) return false;
  const isFree = path.slice(0, -1).some((step) => FREE_FORM.has(step));
  if (/\s/.test(source)) return isFree || typeof path.at(-1) === 'string';
  // A flag or a variable's keyword may have lost a word, as in "--room #general", but hardly a sentence.
  const isKeyword = source.startsWith('-') || (path.at(-2) === 'env' && !/^[A-Z][a-z]/.test(source));
  return isFree && (!isKeyword || ONE_WORD.test(comment));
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
