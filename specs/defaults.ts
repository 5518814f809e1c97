import type { FleetSpec } from './kinds/fleet.ts';

/** In force when a revision has no Fleet, and for each field that a Fleet leaves out. */
export const DEFAULT_FLEET: FleetSpec = {
  maxConcurrentRuns: 16,
  paused: false,
  agentDefaults: {},
  notifications: {},
  transientRetryDelaysSec: [120, 600, 1800, 7200],
  maxCreatedIssues: 50,
  maxIssueDepth: 5,
  retention: { logsDays: 30, eventsDays: 90, checkoutsDays: 7 },
  sideEffectTools: [],
  readOnlyTools: [],
  prices: {},
};

/** The runs that a job may use when no RunSpec says otherwise. */
export const DEFAULT_MAX_RUNS = 20;
