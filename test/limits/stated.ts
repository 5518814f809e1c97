import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../support/build.ts';

export const PAGE = readFileSync(join(PROJECT_ROOT, 'docs/reference/limits.md'), 'utf8');

/** A link from a figure to its constant. */
export const LINK = /\[([^\]]+)\]\(\.\.\/\.\.\/(\S+) "(\w+)"\)/g;

const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20, ms: 1, s: 1000, h: 3_600_000, days: 86_400_000 };
const FIGURE = new RegExp(`(\\d[\\d,]*)(?: (${Object.keys(UNITS).join('|')})\\b)?`, 'g');

/** Sizes are in bytes, and times in milliseconds. */
export function figuresIn(text) {
  return Array.from(
    text.matchAll(FIGURE),
    ([, digits, unit]) => Number(digits.replaceAll(',', '')) * (UNITS[unit] ?? 1),
  );
}

/** The figures that the manual gives for `what`. */
export function stated(what) {
  const row = PAGE.split('\n').find((line) => line.startsWith(`| ${what} |`));
  if (!row) throw new Error(`docs/reference/limits.md has no row "${what}"`);
  return figuresIn(row.split('|')[2].replace(LINK, '$1'));
}
