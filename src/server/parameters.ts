import * as z from 'zod';

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER) {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return z.coerce
    .number({ error: `must be a whole number ${range}` })
    .int()
    .min(min)
    .max(max);
}

export const name = z.string({ error: 'must be at most 200 characters' }).max(200);
