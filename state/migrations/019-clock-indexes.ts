import type { Migration } from './index.ts';

/** Removed Routines and departed hosts keep their rows, and every pass asks whether a clock was ahead. */
export const clockIndexes: Migration = () => [
  'CREATE INDEX routines_by_last_slot ON routines (last_slot_at)',
  'CREATE INDEX hosts_by_lease ON hosts (lease_until)',
  'CREATE INDEX job_deliveries_by_retry ON job_deliveries (retry_at) WHERE request IS NOT NULL',
];
