import type { Migration } from './index.ts';

export const meteredUsage: Migration = () => ['ALTER TABLE runs ADD COLUMN metered TEXT'];
