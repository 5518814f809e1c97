import type { Diagnostic } from '../../../specs/diagnostic.ts';
import { oneLine } from '../../../specs/printable.ts';

/** A workflow command that GitHub Actions shows beside the line. Always one line, whatever the text holds. */
export function renderAnnotation(diagnostic: Diagnostic): string {
  const { file, line, column, length = 1, severity, code, message, hint } = diagnostic;
  const properties = { file, line, col: column, endColumn: column + length - 1, title: `reeve: ${code}` };
  const list = Object.entries(properties).map(
    ([name, value]) => `${name}=${escaped(`${value}`, /[%:,\p{Cc}]/gu)}`,
  );
  const text = hint ? `${oneLine(message)}\n${oneLine(hint)}` : oneLine(message);
  return `::${severity} ${list.join(',')}::${escaped(text, /[%\n]/g)}`.replaceAll('##[', '##\\[');
}

function escaped(text: string, special: RegExp): string {
  return text.replace(special, encodeURIComponent);
}
