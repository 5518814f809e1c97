import type { Diagnostic } from './diagnostic.ts';
import { oneLine, printable } from './printable.ts';

const WINDOW = 100;
const CONTEXT_BEFORE = 40;

/** The place and message, then the source line with the fault underlined. No trailing newline. */
export function renderDiagnostic(diagnostic: Diagnostic): string {
  const { file, line, column, severity, message, excerpt } = diagnostic;
  const heading = `${oneLine(file)}:${line}:${column} ${severity}: ${oneLine(message)}`;
  const hint = oneLine(diagnostic.hint ?? '');
  if (!excerpt) return hint ? `${heading}\n  ${hint}` : heading;

  const firstColumn = diagnostic.excerptColumn ?? 1;
  const at = Math.max(0, column - firstColumn);
  const from = excerpt.length > WINDOW ? Math.max(0, at - CONTEXT_BEFORE) : 0;
  const to = from + WINDOW;
  const faultEnd = Math.min(to, at + (diagnostic.length ?? 1));
  const before = (from > 0 || firstColumn > 1 ? '…' : '') + visible(excerpt.slice(from, at));
  const fault = visible(excerpt.slice(at, faultEnd));
  const after = visible(excerpt.slice(faultEnd, to)) + (excerpt.length > to ? '…' : '');
  const underline = ' '.repeat(width(before)) + '^'.repeat(Math.max(1, width(fault)));
  return [
    heading,
    `  ${line} | ${before}${fault}${after}`,
    `  ${' '.repeat(String(line).length)} | ${underline} ${hint}`.trimEnd(),
  ].join('\n');
}

function visible(source: string): string {
  return printable(source).replaceAll('\t', '→').replaceAll('\n', ' ');
}

const DOUBLE_WIDTH = /[\p{sc=Han}\p{sc=Hangul}\u3000-\u30ff\uff01-\uff60\p{Emoji_Presentation}]/gu;

/** Terminal cells, near enough to keep the underline beneath accents, CJK and emoji. */
function width(text: string): number {
  return [...text.replace(/\p{Mark}/gu, '').replace(DOUBLE_WIDTH, '..')].length;
}
