import type { Migration } from './index.ts';

/** Each call and checkpoint asks where its job stands, which must not cost more with every finished step. */
export const openSteps: Migration = () => [
  'CREATE INDEX steps_by_status ON steps (job_id, status, position)',
];
