import { isMapping, type Mapping, valueAt } from '../../specs/mapping.ts';

// A program's events are outside input, so each field is taken only if it has the expected type.
// A path is dotted, as in `message.usage.input`.

export function textAt(event: unknown, path: string): string | undefined {
  const value = valueAt(event, path.split('.'));
  return typeof value === 'string' ? value : undefined;
}

/** A count or an amount: finite, and not negative. */
export function amountAt(event: unknown, path: string): number | undefined {
  const value = valueAt(event, path.split('.'));
  return typeof value === 'number' && value >= 0 && value <= Number.MAX_SAFE_INTEGER ? value : undefined;
}

export function itemsAt(event: unknown, path: string): Mapping[] {
  const value = valueAt(event, path.split('.'));
  return Array.isArray(value) ? value.filter(isMapping) : [];
}

/** Adds up the figures that are known. If none is, the sum is unknown too, and never zero. */
export function sum(...amounts: (number | null | undefined)[]): number | undefined {
  const known = amounts.filter((amount) => typeof amount === 'number');
  return known.length === 0 ? undefined : known.reduce((total, amount) => total + amount, 0);
}

/** A tool's output, which is either text or a list of blocks. */
export function contentAt(event: unknown, path: string): string {
  const blocks = itemsAt(event, path).flatMap((block) => textAt(block, 'text') ?? []);
  return textAt(event, path) ?? blocks.join('\n');
}
