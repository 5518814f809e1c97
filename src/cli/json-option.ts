import { readFileSync } from 'node:fs';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { decodeText } from '../../specs/parse/decode.ts';
import { oneLine } from '../../specs/printable.ts';
import { expandHome } from '../system/paths.ts';

/** The value of an option that takes JSON: as typed, `@FILE`, or `-` for standard input. */
export function jsonOption(flag: string, value: string): unknown {
  try {
    const isLiteral = value !== '-' && !value.startsWith('@');
    if (isLiteral) return JSON.parse(value);
    const bytes = readFileSync(value === '-' ? 0 : expandHome(value.slice(1)));
    const name = value === '-' ? 'standard input' : value.slice(1);
    return JSON.parse(decodeText(bytes, (fault) => new ReeveError('usage', `${flag}: ${name} ${fault}.`)));
  } catch (error) {
    if (error instanceof ReeveError) throw error;
    const example = `${flag} '{"page": 3}', or ${flag} @FILE`;
    throw new ReeveError(
      'usage',
      `cannot read ${flag} as JSON (${oneLine(messageOf(error))}). Write it like ${example}.`,
    );
  }
}
