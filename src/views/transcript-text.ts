import { isMapping } from '../../specs/mapping.ts';
import { oneLine, printable } from '../../specs/printable.ts';
import type { Entry } from '../adapters/adapter.ts';

const MAX_LINE_LENGTH = 300;
const MAX_RESULT_LINES = 8;

/** Printable lines. Only a tool call or a note starts at the margin, so no text can pass for either. */
export function entryText(entry: Entry): string {
  switch (entry.type) {
    case 'text':
      return printable(entry.text)
        .trim()
        .replace(/^(?=.)/gm, '  ');
    case 'note':
      return `# ${oneLine(entry.text, 4 * MAX_LINE_LENGTH)}`;
    case 'tool_call':
      return oneLine(`> ${entry.name} ${inputText(entry.input)}`, MAX_LINE_LENGTH);
    case 'tool_result':
      return resultText(`${entry.isError ? 'error: ' : ''}${entry.output.trimEnd() || '(no output)'}`);
  }
}

function inputText(input: unknown): string {
  if (isMapping(input) && typeof input.command === 'string') return input.command;
  return typeof input === 'string' ? input : (JSON.stringify(input) ?? '');
}

function resultText(output: string): string {
  const lines = output.split(/\r?\n/);
  const shown = lines
    .slice(0, MAX_RESULT_LINES)
    .map((line) => printable(line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}…` : line));
  if (lines.length > shown.length) shown.push(`(${lines.length - shown.length} more)`);
  return shown.map((line) => `  | ${line}`.trimEnd()).join('\n');
}
