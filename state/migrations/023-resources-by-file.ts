import type { Migration } from './index.ts';

/** A small commit asks what its files declared before. */
export const resourcesByFile: Migration = () => ['CREATE INDEX resources_by_file ON resources (file)'];
