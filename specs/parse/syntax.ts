import { Composer, type CST, type Document, type ErrorCode, Lexer, Parser, type YAMLError } from 'yaml';
import { MAX_NESTING } from '../limits.ts';
import { oneLine } from '../printable.ts';
import type { Problem, TextProblem } from './problem.ts';
import type { SourceText } from './source-text.ts';

export const TOO_DEEP: Problem = {
  code: 'too-deep',
  message: `values are nested more than ${MAX_NESTING} deep`,
  hint: 'flatten the data, or look for an unclosed bracket',
};

export const QUOTE_IT = 'put the whole value in quotes';

/** The documents of a file, one at a time. Reading stops, with a call of `giveUp`, at runaway nesting. */
export function yamlDocuments(
  text: string,
  giveUp: (problem: TextProblem) => void,
): Iterable<Document.Parsed> {
  function* tokens(): Generator<CST.Token> {
    const parser = new Parser();
    for (const lexeme of new Lexer().lex(text)) {
      yield* parser.next(lexeme);
      // Besides the open collections, the stack holds the document and a scalar.
      if (parser.stack.length > MAX_NESTING + 2) return giveUp({ ...TOO_DEEP, offset: parser.offset - 1 });
    }
    yield* parser.end();
  }
  // Duplicate keys and merges are left to DocumentData, which does them in linear time.
  const options = { schema: 'core', resolveKnownTags: false, uniqueKeys: false, merge: false };
  return new Composer(options).compose(tokens(), true, text.length);
}

export function conflictMarker(text: string): TextProblem | undefined {
  const offset = text.search(/^(?:<{7}|>{7})(?: |$)/m);
  if (offset < 0) return undefined;
  const hint = 'keep the lines you want, and delete the <<<<<<<, ======= and >>>>>>> lines';
  return { code: 'merge-conflict', message: 'unresolved merge conflict', hint, offset, length: 7 };
}

const ALIGN = 'line it up with its neighbours, and write each field as "name: value"';

const HINTS: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'use single quotes, or double the backslash',
  BAD_INDENT: 'check the indentation, and that each bracket above is closed',
  BLOCK_AS_IMPLICIT_KEY: ALIGN,
  MISSING_CHAR: 'look for a missing quote, bracket, comma or colon here or just above',
  MULTILINE_IMPLICIT_KEY: ALIGN,
};

/** The start of a line, up to its value: indentation, list dashes and a key. */
const BEFORE_VALUE = /^ *(?:- +)*(?:[\w.-]+: +|- +)/;

/** Values that were meant as text: a reserved first character, a ": " inside, or words after a bracket. */
const MEANT_AS_TEXT = /^(?:[*@`%,]|\{\{|[>|] *[A-Za-z]|[^"'[{#][^#]*:(?: |$)|(?:\[[^\]]*\]|"[^"]*") *\w)/;

/** The parser's complaint, put in terms of what the author probably did. */
export function explainSyntax(error: YAMLError, source: SourceText): TextProblem {
  const [offset, errorEnd] = error.pos;
  const { start, end } = source.lineAt(offset);
  const line = source.text.slice(start, Math.min(end, start + 1000));

  const indentation = /^ *\t/.exec(line);
  if (indentation || error.code === 'TAB_AS_INDENT') {
    const message = 'this line is indented with a tab';
    const tab = indentation ? start + indentation[0].length - 1 : offset;
    return { code: 'tab-indentation', message, hint: 'YAML is indented with spaces only', offset: tab };
  }
  const noBreak = line.indexOf(':\u00a0');
  if (noBreak >= 0) {
    const message = 'a no-break space follows the colon';
    return { code: 'yaml-syntax', message, hint: 'use an ordinary space', offset: start + noBreak + 1 };
  }
  if (line.startsWith('```')) {
    const message = 'a Markdown code fence is not YAML';
    return { code: 'yaml-syntax', message, hint: 'delete the ``` lines', offset: start, length: 3 };
  }
  if (/^ *\/[/*]/.test(line) && /^\s*[{"]/m.test(source.text.slice(end, end + 1000))) {
    const message = 'neither YAML nor JSON has comments that start with a slash';
    return { code: 'yaml-syntax', message, hint: 'delete the comment', offset: start + line.indexOf('/') };
  }
  const lead = BEFORE_VALUE.exec(line)?.[0];
  if (lead !== undefined && offset >= start + lead.length && MEANT_AS_TEXT.test(line.slice(lead.length))) {
    const message = 'YAML does not read this value as text';
    return {
      code: 'needs-quotes',
      message,
      hint: QUOTE_IT,
      offset: start + lead.length,
      length: line.length,
    };
  }
  // An over-indented field continues the value above it, so the parser blames that value.
  const below = /^(\s*)[\w.-]+:\s/.exec(source.text.slice(end, end + 1000));
  if (error.code === 'BLOCK_AS_IMPLICIT_KEY' && lead !== undefined && below?.[1]) {
    const message = 'this line is indented further than the field above it';
    return { code: 'yaml-syntax', message, hint: ALIGN, offset: end + below[1].length };
  }
  const message = `invalid YAML: ${oneLine(error.message, 160)}`;
  const hint = HINTS[error.code] ?? 'check the indentation, brackets and quotes here and just above';
  return { code: 'yaml-syntax', message, hint, offset, length: errorEnd - offset };
}
