import { expect, it, onTestFinished } from 'vitest';
import { postgresUrl } from '../support/postgres.ts';
import { closeStores } from './database.ts';
import { simulate } from './simulate.ts';

it('keeps every invariant on PostgreSQL too', async () => {
  const url = await postgresUrl();
  onTestFinished(closeStores);
  for (const seed of [1, 2, 3]) {
    const { failure, tally } = await simulate(seed, url);
    expect(failure).toBeNull();
    expect(tally.get('event run.started')).toBeGreaterThan(0);
  }
}, 180_000);
