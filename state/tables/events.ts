import type { IssueStatus } from '../../specs/kinds/issue.ts';
import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
import type { CallStatus } from './calls.ts';
import type { StepStatus } from './steps.ts';

export type EventType =
  | `revision.${'applied' | 'invalid' | 'held' | 'unreadable' | 'untrusted' | 'mended' | 'trust_changed'}`
  | `resource.${'created' | 'updated' | 'renamed' | 'archived'}`
  | `agent.${'paused' | 'resumed' | 'held' | 'released' | 'timer'}`
  | `issue.${'created' | 'status' | 'assigned' | 'checkout' | 'blocked' | 'waiting' | 'comment' | 'retried'}`
  | `wake.${'queued' | 'merged' | 'skipped'}`
  | `run.${'queued' | 'started' | 'adopted' | 'stopping' | 'usage' | 'refused'}`
  | `run.${'succeeded' | 'failed' | 'timed_out' | 'cancelled'}`
  | `job.${'checkpoint' | 'artifact' | 'next_action'}`
  | `approval.${'requested' | 'approved' | 'rejected' | 'cancelled'}`
  | `step.${StepStatus}`
  | `call.${CallStatus | 'replayed' | 'refused' | 'settling'}`
  | `delivery.${'requested' | 'news'}`
  | 'project.unreadable'
  | 'session.reset'
  | 'clock.rewound'
  | `host.${'joined' | 'draining' | 'lost'}`
  | `budget.${'ok' | 'warning' | 'exhausted'}`
  | `notification.${'delivered' | 'delayed' | 'resent' | 'failed' | 'cancelled'}`
  | `routine.${'fired' | 'skipped'}`;

/** One line of the append-only log of everything that changed. */
export interface Event {
  seq: number;
  at: number;
  type: EventType;
  message: string;
  agent: string | null;
  issue: string | null;
  runId: string | null;
  jobId: string | null;
  callId: string | null;
  /** The attempt that a `call.running` starts. */
  attempt: number | null;
  /** The status that the event gives its issue. */
  issueStatus: IssueStatus | null;
}

/** What only some types of event have. */
type Detail = 'callId' | 'attempt' | 'issueStatus';

export type NewEvent = Omit<Event, 'seq' | Detail> & Partial<Pick<Event, Detail>>;

export type EventDraft = Pick<Event, 'type' | 'message'> & Partial<Omit<Event, 'seq' | 'at'>>;

export const events = new Table<Event>('events', { noun: 'event', key: 'seq' });

export async function lastEventSeq(sql: Sql): Promise<number> {
  const [row] = await sql.all<{ seq: number | null }>('SELECT MAX(seq) AS seq FROM events LIMIT 1');
  return row?.seq ?? 0;
}

/** Whether anything after `seq` could change the outlook of issues that it does not name. */
export async function fleetChangedAfter(sql: Sql, seq: number): Promise<boolean> {
  const types =
    "'revision.applied', 'agent.resumed', 'agent.released', 'budget.ok', 'budget.warning', 'host.joined'";
  return (await events.first(sql, `WHERE seq > ? AND type IN (${types})`, [seq])) !== null;
}
