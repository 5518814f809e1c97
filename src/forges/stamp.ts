import { createHash } from 'node:crypto';
import * as z from 'zod';
import type { Check, Pull } from './shapes.ts';

const stampShape = z.object({
  updatedAt: z.number(),
  headSha: z.string().regex(/^[0-9a-f]*$/),
  state: z.string(),
  /** A digest of each list of checks, by the names of those that failed. */
  failures: z.array(z.string()),
  /** A digest of who was listed as trusted. */
  reviewers: z.string(),
  /** A forge counts in seconds, so a change just after this observation may have the same `updatedAt`. */
  isFresh: z.boolean(),
});

/** What an observation saw, in enough detail to tell whether another is needed. */
export type Stamp = z.output<typeof stampShape>;

export function readStamp(text: string | null): Stamp | null {
  try {
    return stampShape.parse(JSON.parse(text ?? ''));
  } catch {
    return null;
  }
}

export function isStampOf(stamp: Stamp, { updatedAt, headSha, pullRequest }: Pull): boolean {
  return stamp.updatedAt === updatedAt && stamp.headSha === headSha && stamp.state === pullRequest.state;
}

export function digestOfFailures(failed: Check[]): string {
  return digestOf(failed.map(({ name }) => name));
}

export function digestOf(names: string[]): string {
  return createHash('sha256').update(JSON.stringify(names.toSorted())).digest('hex').slice(0, 12);
}
