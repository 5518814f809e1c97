import { oneLine } from '../../specs/printable.ts';
import { paint, type Style } from './output.ts';

const GAP = '  ';
/** A column is never cut below this, so a very narrow terminal wraps instead. */
const MIN_CUT_WIDTH = 12;
const DOUBLE_WIDTH = /[\p{sc=Han}\p{sc=Hangul}\u3000-\u30ff\uff01-\uff60\p{Emoji_Presentation}]/gu;

/** Any text is safe to give. Null, undefined and the empty string are shown as `-`. */
export type Cell = string | number | null | undefined | { text: string; style?: Style };

/** Aligned columns, cut to `maxWidth` from the last leftwards. The first, which names the row, stays whole. */
export function renderTable(headings: string[], rows: Cell[][], maxWidth = Number.POSITIVE_INFINITY): string {
  const header = headings.map((text): Cell => ({ text: text.toUpperCase(), style: 'bold' }));
  const lines = [header, ...rows].map((row) => headings.map((_, column) => normalise(row[column])));
  const natural = headings.map((_, column) =>
    lines.reduce((widest, line) => Math.max(widest, widthOf(line[column]?.text ?? '')), 0),
  );
  const widths = fitWidths(natural, maxWidth);
  const renderLine = (line: ReturnType<typeof normalise>[]) =>
    line.map(({ text, style }, column) => {
      const width = widths[column] ?? 0;
      const shown = cut(text, width);
      const padding = column === line.length - 1 ? '' : ' '.repeat(width - widthOf(shown));
      return (style ? paint(style, shown) : shown) + padding;
    });
  return lines.map((line) => renderLine(line).join(GAP)).join('\n');
}

function normalise(cell: Cell): { text: string; style?: Style } {
  const { text, style } =
    typeof cell === 'object' && cell !== null ? cell : { text: String(cell ?? ''), style: undefined };
  return { text: oneLine(text) || '-', style };
}

function fitWidths(natural: number[], maxWidth: number): number[] {
  let excess = natural.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - maxWidth;
  const widths = [...natural];
  for (let column = widths.length - 1; column > 0 && excess > 0; column--) {
    const width = natural[column] ?? 0;
    const taken = Math.max(0, Math.min(excess, width - MIN_CUT_WIDTH));
    widths[column] = width - taken;
    excess -= taken;
  }
  return widths;
}

function cut(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  let used = 0;
  for (const character of text) {
    used += widthOf(character);
    if (used >= width) break;
    kept += character;
  }
  return `${kept}…`;
}

/** Terminal cells, near enough for accents, CJK and emoji. */
function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(/\p{Mark}/gu, '').replace(DOUBLE_WIDTH, '..')].length;
}
