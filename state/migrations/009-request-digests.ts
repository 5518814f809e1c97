import type { Migration } from './index.ts';

export const requestDigests: Migration = () => ['ALTER TABLE requests ADD COLUMN digest TEXT'];
