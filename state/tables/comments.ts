import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

export interface Author {
  kind: 'agent' | 'person' | 'reeve';
  name: string;
  runId?: string;
}

export interface Comment {
  seq: number;
  id: string;
  issue: string;
  author: string;
  authorKind: Author['kind'];
  runId: string | null;
  body: string;
  /** The `seq` of the newest run when it was written. Null for one that asks for no run, such as a remark. */
  afterRun: number | null;
  createdAt: number;
}

export const comments = new Table<Comment>('comments', { noun: 'comment', key: 'id' });

export const commentsOfPeople = comments.lookup(['issue'], { authorKind: 'person' });

/** The newest `limit` comments, oldest first. */
export async function recentComments(sql: Sql, issue: string, limit: number): Promise<Comment[]> {
  return (await comments.select(sql, 'WHERE issue = ? ORDER BY seq DESC LIMIT ?', [issue, limit])).reverse();
}
