/** Apart from the schema of targets, since every pass may notify and an idle one loads no schema. */

/** Stored Fleets hold this list where they gave none, so it never changes, and stands for every event. */
export const DEFAULT_EVENTS = [
  'issue.blocked',
  'call.unknown',
  'approval.requested',
  'budget.warning',
  'budget.exhausted',
  'revision.failed',
  'revision.mended',
] as const;

export const EVENTS = [
  ...DEFAULT_EVENTS,
  'issue.review',
  'issue.reworked',
  'comment.unseen',
  'agent.held',
  'agent.released',
  'person.needed',
] as const;

export type NotificationEvent = (typeof EVENTS)[number];

export function hears(events: NotificationEvent[], event: NotificationEvent): boolean {
  return events.includes(event) || events.join() === DEFAULT_EVENTS.join();
}
