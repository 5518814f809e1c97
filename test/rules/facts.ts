// What a rule is given. Each builder makes the plainest case, and takes the fields that differ from it.
import { DEFAULT_FLEET } from '../../specs/defaults.ts';
import { agentSpec } from '../../specs/kinds/agent.ts';
import { runSpec } from '../../specs/kinds/run-spec.ts';

export const NOW = Date.parse('2026-03-01T12:00:00Z');

const nulls = (names: string) => Object.fromEntries(names.split(' ').map((name) => [name, null]));

export const world = ({ fleet = {}, spend = {}, ...rest } = {}) => ({
  now: NOW,
  fleet: { ...DEFAULT_FLEET, ...fleet },
  spend: new Map(Object.entries(spend)),
  hosts: null,
  ...rest,
});

export const host = (name, fields = {}) => ({ name, labels: {}, draining: false, ...fields });

export const config = (spec = {}) =>
  agentSpec.parse({ adapter: { type: 'process', command: 'sh' }, ...spec });

export const agent = (spec = {}, fields = {}) => ({
  ...nulls('timerAt archivedAt holds'),
  strikes: 0,
  name: 'ann',
  file: 'ann.yaml',
  paused: false,
  createdAt: NOW,
  spec: config(spec),
  ...fields,
});

/** A stored hold on an agent. */
export const fault = (fields = {}) => ({
  ...nulls('host issue until probe'),
  cause: 'login',
  error: 'it broke',
  isOfStep: false,
  since: NOW,
  needsPerson: true,
  probes: 0,
  probeAt: NOW + 60_000,
  ...fields,
});

export const issue = (fields = {}) => ({
  ...nulls('assigneeUser wait checkoutRunId executionRunId lastRunId beforeRemoval'),
  name: 'fix',
  status: 'todo',
  assigneeAgent: 'ann',
  recoveries: 0,
  ...fields,
});

/** The fields of an issue that is blocked. */
export const waitingOn = (on, who = null) => ({ status: 'blocked', wait: { on, who, what: 'an answer' } });

export const job = ({ spec, ...fields } = {}) => ({
  id: 'job-1',
  runSpec: spec ? runSpec.parse({ objective: 'Work', ...spec }) : null,
  errorStreak: null,
  runsUsed: 0,
  stepsUsed: 0,
  callsUsed: 0,
  runningMs: 0,
  costUsd: 0,
  transientRetries: 0,
  holdsCaused: 0,
  ...fields,
});

export const run = (fields = {}) => ({
  ...nulls('stepId deadlineAt stopRequest signalled error failure'),
  id: 'run-1',
  agent: 'ann',
  issue: 'fix',
  taskKey: 'fix',
  source: 'assignment',
  reason: 'issue_assigned',
  detail: 'it is assigned',
  status: 'running',
  evidence: 'none',
  config: config(),
  ...fields,
});

export const wake = (fields = {}) => ({
  seq: 1,
  rank: 2,
  agent: 'ann',
  issue: 'fix',
  source: 'assignment',
  reason: 'issue_assigned',
  detail: 'it is assigned',
  notBefore: null,
  ...fields,
});

export const call = (fields = {}) => ({
  ...nulls('handle settler retryAt correlationId'),
  id: 'call-1',
  tool: 'send',
  sideEffect: 'external',
  sender: 'reeve',
  idempotencyKey: 'key',
  args: { text: '{}' },
  status: 'running',
  tries: 1,
  inDoubt: false,
  error: 'it broke',
  ...fields,
  policy: { onUnknown: 'ask', onError: 'unknown', approval: 'none', ...fields.policy },
});

export const unknownCall = (settler, fields = {}) => call({ status: 'unknown', settler, ...fields });

export const view = (fields = {}, rest = {}) => ({
  ...nulls('queuedWake lastRun job nextStep'),
  issue: issue(fields),
  agent: fields.assigneeAgent === null ? null : agent(),
  blockers: [],
  hasOpenChildren: false,
  isStepRejected: false,
  delivery: null,
  pendingApprovals: [],
  openCalls: [],
  ...rest,
});

/** Actions in a few words each, as in `set_status todo, wake_agent continuation`. */
export const gist = (actions) =>
  actions
    .map(({ type, status, wake, skip }) =>
      [String(type), type === 'wake_agent' ? wake.reason : status, skip && '(skipped)']
        .filter(Boolean)
        .join(' '),
    )
    .join(', ');
