import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
import { IS_OPEN } from './issues.ts';
import type { Job } from './jobs.ts';

export interface PullRequest {
  number: number;
  url: string;
  state: 'open' | 'merged' | 'closed';
}

/** An agent has finished a round of work, which is now to be delivered. */
export interface DeliveryRequest {
  runId: string;
  /** What the issue becomes if there turns out to be nothing to deliver. */
  status: 'done' | 'in_review';
  answer: string | null;
  unmet: string[];
  stage: Stage;
}

/** `take` the files and check them, `push` that commit in place of another, and `announce` it on the forge. */
export type Stage = { name: 'take' | 'announce' } | { name: 'push'; sha: string; replaces: string | null };

export interface CheckResult {
  command: string;
  /** The end of its output, if it failed. */
  failure: string | null;
}

/** The branch and pull request of a job that has a project, as last observed. */
export interface Delivery {
  jobId: string;
  branch: string;
  request: DeliveryRequest | null;
  /** How many rounds have been delivered. */
  round: number;
  /** Reeve's newest commit that has reached the remote. */
  pushed: string | null;
  checks: CheckResult[] | null;
  pullRequest: PullRequest | null;
  /** Why nothing more can be delivered. */
  ending: 'merged' | 'closed' | 'deleted' | null;
  /** The tips of base and of the branch, and the forge's stamp, at the last look. They only save work. */
  seen: { baseSha: string; tip: string | null; stamp: string | null } | null;
  /** The ids of the feedback that has been passed on. */
  heard: string[];
  /** The branch conflicts with base, so base is brought into the clone until the next push. */
  mergesBase: boolean;
  /** The process that is carrying the request out, and its host. */
  owner: string | null;
  host: string | null;
  /** The request's setbacks in a row, the last of them, and when it is tried again. */
  tries: number;
  problem: string | null;
  retryAt: number | null;
}

export const jobDeliveries = new Table<Delivery>('job_deliveries', {
  noun: 'delivery',
  key: 'jobId',
  json: ['request', 'checks', 'pullRequest', 'seen', 'heard'],
  flags: ['mergesBase'],
});

export function openDelivery(sql: Sql, jobId: string, issue: string): Promise<void> {
  // Git refuses some dots that an issue's name may have.
  const branch = `reeve/${issue.replace(/\.(?=\.|$|lock$)/g, '-')}`;
  return jobDeliveries.insert(sql, { jobId, branch, round: 0, heard: [], mergesBase: false, tries: 0 });
}

/** It asks nothing about a job with no project. */
export function deliveriesOf(sql: Sql, jobs: Pick<Job, 'id' | 'project'>[]): Promise<Delivery[]> {
  const ids = jobs.filter(({ project }) => project !== null).map(({ id }) => id);
  return jobDeliveries.selectIn(sql, ids, (list) => `WHERE job_id IN ${list}`);
}

export function requestedDeliveries(sql: Sql): Promise<Delivery[]> {
  return jobDeliveries.select(sql, 'WHERE request IS NOT NULL');
}

/** What has been pushed for the project's open issues. A delivery looks for itself, unless its issue is held. */
export function deliveriesToWatch(sql: Sql, project: string): Promise<Delivery[]> {
  return jobDeliveries.query(
    sql,
    `SELECT d.* FROM issues i CROSS JOIN jobs j CROSS JOIN job_deliveries d
     WHERE i.${IS_OPEN} AND j.id = i.job_id AND j.project = ? AND d.job_id = j.id
       AND d.pushed IS NOT NULL AND (d.request IS NULL OR i.status NOT IN ('todo', 'in_progress'))`,
    [project],
  );
}

/** A project that has had a push, and so is looked at from time to time. */
export interface ProjectPoll {
  project: string;
  polledAt: number;
  /** The forge has asked to be left alone until then. */
  notBefore: number | null;
  /** What its driver wants back at the next look. */
  memory: unknown;
  problem: string | null;
}

export const projectPolls = new Table<ProjectPoll>('project_polls', {
  noun: 'project',
  key: 'project',
  json: ['memory'],
});

/** A forge's word to wait holds for every look and delivery of the project, in every process. */
export async function leaveAloneUntil(sql: Sql, project: string, notBefore: number): Promise<void> {
  const poll = await projectPolls.find(sql, project);
  if (!poll) await projectPolls.insert(sql, { project, polledAt: 0, notBefore, memory: null });
  else if ((poll.notBefore ?? 0) < notBefore) await projectPolls.update(sql, project, { notBefore });
}
