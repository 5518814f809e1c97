import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

export interface Artifact {
  seq: number;
  id: string;
  jobId: string;
  /** The run that last wrote it. */
  runId: string | null;
  /** Relative to the job's workspace if it is inside it; else absolute, or a URL. */
  path: string;
  size: number | null;
  sha256: string | null;
  description: string | null;
  createdAt: number;
}

export const artifacts = new Table<Artifact>('artifacts', { noun: 'artifact', key: 'id' });

export function artifactsOf(sql: Sql, jobId: string): Promise<Artifact[]> {
  return artifacts.select(sql, 'WHERE job_id = ? ORDER BY seq', [jobId]);
}

const MAX_PATHS = 100;

/** The paths of the newest few, for a checkpoint, which is written too often to list them all. */
export async function artifactPaths(sql: Sql, jobId: string): Promise<string[]> {
  const query = `SELECT path FROM artifacts WHERE job_id = ? ORDER BY seq DESC LIMIT ${MAX_PATHS}`;
  return (await sql.all<{ path: string }>(query, [jobId])).map((row) => row.path).reverse();
}
