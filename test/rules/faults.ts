// Failures that may be an agent's own, and the ends of runs that meet them.
import { agent, fault, issue, job, NOW, run } from './facts.ts';

export const HOUR = 3_600_000;
export const failed = (kind, code = 'broke', more = {}) => ({
  class: kind,
  code,
  message: 'it broke',
  ...more,
});
export const [LOGIN, SETUP, PLAIN] = [failed('auth'), failed('setup'), failed(undefined)];
export const OUTAGE = failed('transient', 'provider_unavailable');
export const limit = (retryAt) => failed('transient', 'rate_limited', { retryAt });
export const held = (fields, spec = {}) => agent(spec, { holds: [fault(fields)], strikes: 1 });
export const heldUntil = (until) => held({ cause: 'limit', needsPerson: false, until });

export const ended = ({ of = {}, ...rest } = {}) => ({
  ...{ job: job(), agent: agent(), steps: [], openCalls: [] },
  run: run({ startedAt: NOW, host: 'a', ...of }),
  locked: [issue({ lastRunId: 'run-1' })],
  ...rest,
});
export const probing = (fields = {}) => ({ agent: held({ probe: 'run-1', ...fields }) });
export const noIssue = { of: { issue: null }, locked: [] };
export const advanced = { of: { evidence: 'progress' } };
