import type { Migration } from './index.ts';

export const refusedHosts: Migration = () => ['ALTER TABLE runs ADD COLUMN refused_hosts TEXT'];
