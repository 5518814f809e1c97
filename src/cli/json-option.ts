import { readFileSync } from 'node:fs';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { expandHome } from '../system/paths.ts';

/** The value of an option that takes JSON: as typed, `@FILE`, or `-` for standard input. */
export function jsonOption(flag: string, value: string): unknown {
  try {
    const isLiteral = value !== '-' && !value.startsWith('@');
    return JSON.parse(
      isLiteral
        ? value
        : new TextDecoder().decode(readFileSync(value === '-' ? 0 : expandHome(value.slice(1)))),
    );
  } catch (error) {
    const example = `${flag} '{"page": 3}', or ${flag} @FILE`;
    throw new ReeveError(
      'usage',
      `cannot read ${flag} as JSON (${messageOf(error)}). Write it like ${example}.`,
    );
  }
}
