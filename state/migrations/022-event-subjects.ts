import type { Migration } from './index.ts';

/** Each event of a call began with the call's id, which has 17 characters. A built-in's began with its run's. */
const NAMES_CALL = "type LIKE 'call.%' AND message LIKE 'call-%'";
const CLOSING_DIGITS = "substr(message, length(rtrim(message, '0123456789')) + 1)";
const IS_UNEXPORTED = 'seq > (SELECT event_seq FROM trace_cursor)';

/**
 * Earlier formats had these only in an event's message. They are filled in where a span may yet be made from
 * them, and not in the rest of the log, which may be too long to rewrite while every writer waits.
 */
export const eventSubjects: Migration = () => [
  'ALTER TABLE events ADD COLUMN call_id TEXT',
  'ALTER TABLE events ADD COLUMN attempt INTEGER',
  'ALTER TABLE events ADD COLUMN issue_status TEXT',
  `UPDATE events SET call_id = substr(message, 1, 17),
     attempt = CASE WHEN type = 'call.running' THEN CAST(COALESCE(NULLIF(${CLOSING_DIGITS}, ''), '1') AS INTEGER) END
   WHERE ${NAMES_CALL} AND job_id IN (
     SELECT job_id FROM calls WHERE status IN ('running', 'unknown')
     UNION SELECT job_id FROM events WHERE ${IS_UNEXPORTED})`,
  ...['done', 'cancelled'].map(
    (status) => `UPDATE events SET issue_status = '${status}' WHERE ${IS_UNEXPORTED} AND type = 'issue.status'
      AND message LIKE 'issue ' || issue || ' is ${status}:%'`,
  ),
];
