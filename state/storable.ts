import type { SqlValue } from './driver.ts';

/** Checks an argument, and cleans text of what no engine stores whole: NUL and broken surrogates. */
export function storable(value: unknown): SqlValue {
  if (typeof value === 'string')
    return (value.includes('\0') ? value.replaceAll('\0', '\uFFFD') : value).toWellFormed();
  if (value === null || (typeof value === 'number' && Number.isFinite(value))) return value;
  throw new TypeError(`cannot store a value of type ${typeof value}: ${String(value)}`);
}
