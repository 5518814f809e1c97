import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { closest } from '../../specs/suggest.ts';

/** The key of `table` that a person means by `word`, in the singular or the plural and in any case. */
export function kindNamed<Kind extends string>(word: string, table: Record<Kind, unknown>): Kind {
  const kinds = Object.keys(table) as Kind[];
  const singular = (name: string) => name.toLowerCase().replace(/s$/, '');
  const kind = kinds.find((each) => singular(each) === singular(word));
  if (kind) return kind;
  const guess = closest(word, kinds);
  const hint = guess ? ` Did you mean "${guess}"?` : '';
  throw new ReeveError('usage', `no kind "${oneLine(word, 60)}".${hint} The kinds are: ${kinds.join(', ')}.`);
}
