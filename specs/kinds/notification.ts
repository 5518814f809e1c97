import * as z from 'zod';
import { secretReference } from './env.ts';
import { name } from './fields.ts';
import { urlWithoutLogin } from './http.ts';

/** Stored Fleets hold this list where they gave none, so it never changes, and stands for every event. */
const DEFAULT_EVENTS = [
  'issue.blocked',
  'call.unknown',
  'approval.requested',
  'budget.warning',
  'budget.exhausted',
  'revision.failed',
  'revision.mended',
] as const;

const EVENTS = [
  ...DEFAULT_EVENTS,
  'issue.review',
  'issue.reworked',
  'comment.unseen',
  'agent.held',
  'agent.released',
  'person.needed',
] as const;

export type NotificationEvent = (typeof EVENTS)[number];

const target = z.strictObject({
  url: z
    .union([urlWithoutLogin('give the whole URL as { fromEnv: NAME }'), ...secretReference.options])
    .describe('Where to POST: a URL, { fromEnv: NAME } or { fromFile: PATH }. It is read at each attempt.'),
  events: z
    .array(z.enum(EVENTS))
    .min(1)
    .default([...DEFAULT_EVENTS])
    .describe('What it is told of. The default list stands for every event.'),
});

export type NotificationTarget = z.output<typeof target>;

export const notificationTargets = z.record(name, target);

export function hears(events: NotificationEvent[], event: NotificationEvent): boolean {
  return events.includes(event) || events.join() === DEFAULT_EVENTS.join();
}
