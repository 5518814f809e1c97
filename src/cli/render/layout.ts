import { oneLine, printable } from '../../../specs/printable.ts';
import type { Whereabouts } from '../../views/deliveries.ts';
import type { ItemOf, ListKind } from '../../views/lists.ts';
import { paint } from '../output.ts';
import type { Cell } from '../table.ts';
import { renderList } from './lists.ts';

const INDENT = '  ';

/** Joins those that are not empty, with a blank line between. */
export function paragraphs(...blocks: string[]): string {
  return blocks.filter(Boolean).join('\n\n');
}

/** `body` is already printable. A section without one is empty. */
export function section(heading: string, body: string): string {
  return body && `${paint('bold', heading)}\n${indented(body)}`;
}

export function listSection<K extends ListKind>(
  heading: string,
  kind: K,
  items: ItemOf<K>[],
  more: Record<string, ((item: ItemOf<K>) => Cell) | null> = {},
): string {
  // Only the list of issues follows their waits.
  const options = { more: { 'needs a person': null, ...more }, indent: INDENT.length };
  return items.length === 0 ? '' : section(heading, renderList(kind, items, options));
}

/** Someone's own words. Each line is marked, so none can pass for a line of Reeve's. */
export function quoted(text: string | null): string {
  if (!text?.trim()) return '';
  const lines = printable(text).trimEnd().split('\n');
  return lines.map((line) => `${paint('dim', '|')} ${line}`.trimEnd()).join('\n');
}

/** Labels beside their values, one a line and never cut. Those without a value are left out. */
export function fields(values: Record<string, Cell>): string {
  const shown = Object.entries(values).filter(([, value]) => (value ?? '') !== '');
  const width = Math.max(...shown.map(([label]) => label.length)) + 1;
  return shown
    .map(([label, value]) => `${paint('dim', `${label}:`.padEnd(width))} ${inline(value)}`)
    .join('\n');
}

export function workFields({ branch, pullRequest, clone }: Whereabouts): Record<string, Cell> {
  return {
    Branch: branch,
    'Pull request': pullRequest && `${pullRequest.url} (${pullRequest.state})`,
    Clone: clone,
  };
}

export function inline(cell: Cell): string {
  if (typeof cell !== 'object' || cell === null) return oneLine(String(cell ?? ''));
  return cell.style ? paint(cell.style, oneLine(cell.text)) : oneLine(cell.text);
}

export function indented(text: string): string {
  return text.replace(/^(?=.)/gm, INDENT);
}
