// Apart from the schema, so that listing them does not load zod.

export const ISSUE_STATUSES = [
  'backlog',
  'todo',
  'in_progress',
  'blocked',
  'in_review',
  'done',
  'cancelled',
] as const;

/** The most urgent comes first. */
export const PRIORITIES = ['critical', 'high', 'medium', 'low'] as const;
