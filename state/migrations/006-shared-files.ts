import type { Migration } from './index.ts';

export const sharedFiles: Migration = () => [
  `CREATE TABLE shared_files (
    path TEXT NOT NULL, part INTEGER NOT NULL, is_last INTEGER NOT NULL, data TEXT NOT NULL,
    created_at BIGINT NOT NULL, PRIMARY KEY (path, part))`,
];
