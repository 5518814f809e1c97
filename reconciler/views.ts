import type { FleetSpec } from '../specs/kinds/fleet.ts';
import type { Agent } from '../state/tables/agents.ts';
import type { Approval } from '../state/tables/approvals.ts';
import type { Call } from '../state/tables/calls.ts';
import type { Host } from '../state/tables/hosts.ts';
import type { Blocker, Issue } from '../state/tables/issues.ts';
import type { Delivery } from '../state/tables/job-deliveries.ts';
import type { Job } from '../state/tables/jobs.ts';
import type { Run } from '../state/tables/runs.ts';
import type { Step } from '../state/tables/steps.ts';
import type { Wake } from '../state/tables/wakes.ts';

/** What every rule may know beyond its own subject. */
export interface World {
  now: number;
  fleet: FleetSpec;
  /** US dollars spent this month, by agent. */
  spend: ReadonlyMap<string, number>;
  /** Those that hold a lease. Null for an embedded store, which has one host and no leases. */
  hosts: Host[] | null;
}

/** An issue with all that decides what happens to it next. */
export interface IssueView {
  issue: Issue;
  /** Its assignee, if that is an agent. */
  agent: Agent | null;
  /** Only those that are unresolved. */
  blockers: Blocker[];
  hasOpenChildren: boolean;
  queuedWake: Wake | null;
  pendingApprovals: Approval[];
  lastRun: Run | null;
  job: Job | null;
  /** Those of its job that are under way or unknown. */
  openCalls: Call[];
  nextStep: Step | null;
  /** That is a `tool` step whose call was rejected, which is final for the job. */
  isStepRejected: boolean;
  /** Its job's, if that has a project. */
  delivery: Delivery | null;
}

/** What may wait for a person though no issue says so. */
export interface LooseWork {
  agents: Agent[];
  /** Those with a queued wake that is for no issue. */
  wokenAgents: ReadonlySet<string>;
  openCalls: Call[];
  /** Of those calls' jobs, the ones that no run, wake or open issue will carry on. */
  idleJobs: ReadonlySet<string>;
  pendingApprovals: Approval[];
  /** Approved, for a call that nothing will now make. */
  unsent: Approval[];
}

/** An agent that has wakes waiting, with the first few that could start. */
export interface AgentQueue {
  agent: Agent;
  /** Its timer has fired, and the work that it fired for has gone since. */
  isIdle: boolean;
  /** `openCalls` are those of the job that a wake with no issue carries on. */
  due: { wake: Wake; view: IssueView | null; openCalls: Call[] }[];
}

/** A run that is about to end, with the issues that it has locked. */
export interface RunView {
  run: Run;
  job: Job;
  agent: Agent;
  locked: Issue[];
  delivery: Delivery | null;
  /** Its own, those that have begun and are not over, and the next to begin. */
  steps: Step[];
  openCalls: Call[];
}
