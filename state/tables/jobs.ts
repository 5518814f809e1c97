import type { RunSpec } from '../../specs/kinds/run-spec.ts';
import type { Scoping } from '../../specs/kinds/tool.ts';
import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

export type JobOutcome = 'succeeded' | 'failed' | 'cancelled';

/** What makes two calls of one Tool the same call. */
export interface KeyRules extends Scoping {
  namespace: string;
  /** Its name at the job's first call of it. */
  tool: string;
  /** How often the job has taken a corrected scope. It keeps the keys of each apart. */
  mends?: number | undefined;
  /** A person has asked that the next call take the scope as it is declared then. */
  isThawed?: true | undefined;
  /** The other ways in which calls of the job were keyed. */
  earlier?: Keying[] | undefined;
}

/** How calls were keyed up to some time: under a scope since corrected, or in the job of a run with no issue. */
export type Keying = Omit<KeyRules, 'earlier'> & { jobId: string; until: number };

/** Every way in which the job has keyed the calls of one Tool. */
export function keyingsOf({ earlier = [], ...rules }: KeyRules, jobId: string, now: number): Keying[] {
  return [...earlier, { ...rules, jobId, until: now }];
}

/** The error that a tool last failed with, and how often in a row it has come again. */
export interface ErrorStreak {
  tool: string;
  error: string;
  repeats: number;
}

/** The durable unit of work. It outlives its runs. */
export interface Job {
  seq: number;
  id: string;
  issue: string | null;
  agent: string;
  /** Null while it is an issue's current job, whose status then follows the issue's. */
  outcome: JobOutcome | null;
  runSpecName: string | null;
  /** Frozen at the first run. */
  runSpec: RunSpec | null;
  /** Chosen at the first run. A job with a project has a delivery. */
  project: string | null;
  /** The Tools that have been renamed since, which its forbidden actions know by their old names. */
  renamedTools: { name: string; frozenAs: string }[] | null;
  /** By the Tool's id, with `/name` for a tool of a server. Each is frozen at its first call. */
  keyRules: Record<string, KeyRules> | null;
  /** The host of its last run, which has its workspace. */
  host: string | null;
  stepCount: number;
  lastCallId: string | null;
  errorStreak: ErrorStreak | null;
  /** These five are what has been used of each budget. */
  runsUsed: number;
  stepsUsed: number;
  callsUsed: number;
  runningMs: number;
  costUsd: number;
  /** Retries in a row after transient failures. */
  transientRetries: number;
  /** The login and set-up holds that its runs have put on an agent since its last progress. */
  holdsCaused: number;
  nextAction: string | null;
  createdAt: number;
}

export const jobs = new Table<Job>('jobs', {
  noun: 'job',
  key: 'id',
  fractions: ['costUsd'],
  json: ['runSpec', 'renamedTools', 'keyRules', 'errorStreak'],
  frozen: 'runSpec',
});

export const NOTHING_USED = {
  runsUsed: 0,
  stepsUsed: 0,
  callsUsed: 0,
  runningMs: 0,
  costUsd: 0,
  holdsCaused: 0,
  errorStreak: null,
};

export async function insertJob(
  sql: Sql,
  fields: Pick<Job, 'id' | 'issue' | 'agent' | 'runSpecName' | 'runSpec' | 'createdAt'> &
    Partial<Pick<Job, 'project'>>,
): Promise<Job> {
  const stepCount = fields.runSpec?.steps.length ?? 0;
  await jobs.insert(sql, {
    ...fields,
    ...NOTHING_USED,
    stepCount,
    transientRetries: 0,
  });
  return jobs.get(sql, fields.id);
}
