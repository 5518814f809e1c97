import type { Diagnostic } from '../specs/diagnostic.ts';
import type { EarlierRevision } from '../specs/load-edits.ts';
import type { Resource } from '../specs/resource.ts';
import type { Snapshot, Store, Tx } from '../state/store.ts';
import type { Call } from '../state/tables/calls.ts';
import type { FailureClass, Run, Usage } from '../state/tables/runs.ts';
import type { Conversation } from '../state/tables/sessions.ts';
import type { Signature, SyncState } from '../state/tables/sync.ts';
import type { Scope } from './scope.ts';

/** Everything outside that a pass needs. The simulation supplies its own of each. */
export interface Ports {
  store: Store;
  source: Source;
  runner: Runner;
  tools: Tools;
  /** Left out, no delivery is carried out. */
  projects?: Projects | undefined;
  /** Only a host of a shared store has one. */
  lease?: Lease | undefined;
  scope?: Scope | undefined;
  /** Marks a place where a test may kill the reconciler. */
  crashPoint(name: string): void;
}

/** What a store has applied so far. */
export type Past = Pick<SyncState, 'applied' | 'appliedAt' | 'branch'> & Partial<Trust>;

/** What a store remembers of signatures. */
type Trust = Pick<SyncState, 'trustedKeys' | 'signature'>;

/** Where there is no `signer`, `refusal` gives the cause and the remedy. */
export type Verdict = Omit<Signature, 'host'> & { refusal: string | null };

/** Where desired state comes from. A source that cannot be read throws a `ReeveError`. */
export interface Source {
  /** Tells sources apart that can hold the same revision, such as two folders of one repository. */
  readonly id: string;
  /** The newest revision's id, for a store with this past. Cheap, since every pass asks. */
  head(past?: Past): Promise<string>;
  /** The branch that the store is to follow once that revision is applied. Null leaves it as it is. */
  branch?(): string | null;
  /** Whether a trusted key signed the revision that `head` gave. Null if none need have. As cheap as `head`. */
  verify?(revision: string, trust?: Partial<Trust>): Promise<Verdict | null>;
  load(revision: string): Promise<Loaded>;
  /**
   * A shortcut for `load`: the resources in the files that changed since `applied`, if `revision` is valid
   * and differs in nothing else. Null means only that it must be loaded in full.
   */
  loadEdits?(applied: string, revision: string, earlier: EarlierRevision): Promise<Resource[] | null>;
  /** Whether this is a copy that has not yet heard of `applied`, as one host's clone may lag another's. */
  isBehind?(applied: string): Promise<boolean>;
}

export interface Loaded {
  resources: Resource[];
  diagnostics: Diagnostic[];
  /** Set, to a message, when the revision has no specs folder. Git keeps no empty folder. */
  missingFolder?: string;
  /** For a store's first revision: brings back what a lost store knew, in the transaction that applies it. */
  restore?(tx: Tx): Promise<void>;
}

/**
 * - `alive`: the command may still be running.
 * - `unstarted`: its gate was never opened, so the command surely did not run.
 * - `lingering`: the command is over, but processes of the run remain.
 * - `gone`: nothing of it runs.
 */
export type Presence = 'alive' | 'unstarted' | 'lingering' | 'gone';

export interface RunFailure {
  code: string;
  message: string;
  class?: FailureClass;
  retryAt?: number;
  /** A set-up fault that the agent's other work does not share, such as a bad workspace. */
  isOfIssue?: true;
  /** An allowance is used up. Unlike a rate limit, that does not pass in minutes. */
  isUsageLimit?: true;
}

/** What a program has used since its run began. */
export interface Used {
  usage: Partial<Usage>;
  /** The model that answered, if its program says. */
  model: string | null;
}

/** How a live run is doing. Its times leave out the host's sleep, and any jump of the wall clock. */
export interface Vitals {
  ranMs: number;
  /** Since it last printed anything. */
  silentMs: number;
  /** Since its program printed its closing event. Null while it works. */
  closedMs: number | null;
  /** Null unless that has changed since the runner was last asked. */
  used: Used | null;
}

/** What a run left behind, read without any memory of having started it. */
export interface RunResult extends Used {
  /** Null means success. */
  failure: RunFailure | null;
  exitCode: number | null;
  /** Its deadline stopped it, whether or not a reconciler was there. */
  timedOut: boolean;
  /** It was stopped only after its program had closed, so `failure` is that program's own last word. */
  hadClosed: boolean;
  endedAt: number | null;
  /** Its running time, if the runner knows better than the wall clock. */
  ranMs: number | null;
  hasOutput: boolean;
  summary: string | null;
  stdoutExcerpt: string | null;
  stderrExcerpt: string | null;
  conversation: Omit<Conversation, 'failures'> | null;
  /** Null unless that is the conversation of an earlier run. */
  resumed: Pick<Conversation, 'failures'> | null;
  filesWritten: string[] | null;
  refusedHosts: Run['refusedHosts'];
  /** The stop conditions and expected outputs of its job that are still missing. */
  unmet: string[];
}

/** A run that is ready and held back, so that its identity can be stored before its command starts. */
export interface Gate {
  handle: string;
  tokenHash: string;
  open(): void;
  abandon(): void;
}

export interface Runner {
  readonly host: string;
  /** The most runs that this host takes at once. */
  readonly capacity?: number | null;
  /** Identifies this reconciler as the owner of runs. */
  readonly owner: string;
  isOwnerAlive(owner: string): boolean;
  /** Stricter than not being alive: a process that is only stopped may yet send a call. */
  isProcessGone(owner: string): boolean;
  /** Null while the run's clone is being made ready, which goes on beside the passes. */
  prepare(run: Run): Promise<Gate | RunFailure | null>;
  /** Called once when this reconciler takes over a run of another. */
  adopt(run: Run): Promise<void>;
  inspect(run: Run): Presence;
  /** Whether the run has left an exit status or a report. Far cheaper than `inspect`, and blind to a lost process. */
  hasNews?(run: Run): boolean;
  /** Every glance asks, so it must be cheap. Without it a run is only timed, by the store's clock. */
  vitals?(run: Run): Promise<Vitals>;
  signal(run: Run, signal: 'SIGTERM' | 'SIGKILL'): void;
  /** Applies, once each, the reports that the run has left in its outbox. */
  drainOutbox(run: Run): Promise<void>;
  /** Only for a run that is `gone`. It may be called again after a crash. */
  collect(run: Run): Promise<RunResult>;
  /** Called after the run's end is stored, to drop what was kept only for settling it. Unless `atOnce`, it may leave that for later. */
  release(run: Run, atOnce?: boolean): Promise<void>;
  /** The ids of runs that were collected and not yet released, for a runner that keeps anything on disk. */
  unreleased?(): string[];
}

/** The reconciler's work on Tools, which goes on beside its passes. */
export interface Tools {
  /** Starts seeing out a call whose sender has died. Asking twice is harmless. */
  settle(call: Call): void;
  readonly isBusy: boolean;
}

/** The same for its work on projects. Asking twice is harmless. */
export interface Projects {
  deliver(jobId: string, mayClaim: (db: Snapshot) => Promise<boolean>): void;
  poll(project: string): void;
  readonly isBusy: boolean;
}

export interface Lease {
  /** While it is not, this host starts nothing: others may already have taken its work. */
  readonly isHeld: boolean;
  /** This host has been in touch for long enough to tell another's silence from an outage of the store. */
  readonly mayJudgeOthers: boolean;
}
