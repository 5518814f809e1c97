import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

export interface Approval {
  seq: number;
  id: string;
  issue: string | null;
  jobId: string;
  agent: string;
  runId: string | null;
  /** Set when the approval is for one tool call. */
  callId: string | null;
  question: string;
  status: 'pending' | 'approved' | 'rejected' | 'cancelled';
  decidedBy: string | null;
  note: string | null;
  createdAt: number;
  decidedAt: number | null;
}

export const approvals = new Table<Approval>('approvals', { noun: 'approval', key: 'id' });

export function pendingApprovals(sql: Sql): Promise<Approval[]> {
  return approvals.select(sql, "WHERE status = 'pending'");
}

const pendingByIssue = approvals.lookup(['issue'], { status: 'pending' });

export function pendingApprovalsFor(sql: Sql, issues: string[]): Promise<Approval[]> {
  return pendingByIssue.findAll(sql, issues);
}

export function approvalsOfJob(sql: Sql, jobId: string): Promise<Approval[]> {
  return approvals.select(sql, 'WHERE job_id = ? ORDER BY seq', [jobId]);
}
