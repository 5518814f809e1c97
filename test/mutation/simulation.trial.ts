import { expect, it } from 'vitest';
import { simulate } from '../simulation/simulate.ts';

// The seeds of `npm run test:long`, as a test each, so that a mutant is tried only on those that reach it.
it.each(Array.from({ length: 200 }, (_, index) => index + 1))(
  'seed %i keeps every invariant',
  async (seed) => {
    expect((await simulate(seed)).failure).toBeFalsy();
  },
);
