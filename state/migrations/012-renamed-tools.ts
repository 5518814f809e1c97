import type { Migration } from './index.ts';

export const renamedTools: Migration = () => ['ALTER TABLE jobs ADD COLUMN renamed_tools TEXT'];
