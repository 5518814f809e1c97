import type { Issue } from '../../state/tables/issues.ts';
import type {
  CheckResult,
  Delivery,
  DeliveryRequest,
  PullRequest,
} from '../../state/tables/job-deliveries.ts';
import type { Job } from '../../state/tables/jobs.ts';
import type { Run } from '../../state/tables/runs.ts';

/** One project's remote, forge and clones. Whatever goes wrong is thrown as a `Setback`. */
export interface ProjectSite {
  /** `memory` is the forge driver's own, from its last look. */
  look(deliveries: Delivery[], memory: unknown): Promise<Look>;
  /** Brings a person's commits into the clone, makes a commit of its files, and runs the checks. */
  take(work: Work, sighting: Sighting): Promise<Taken>;
  push(work: Work, sha: string, replaces: string | null): Effect;
  /** Lets the clone's later commits descend from this one. */
  notePushed(work: Work, sha: string): Promise<void>;
  /** Null for a project that only gets branches. */
  forge: {
    open(work: Work): Effect;
    find(delivery: Delivery): Promise<PullRequest | null>;
    /** Rewrites the description, which is harmless to repeat. */
    describe(work: Work, number: number): Promise<void>;
    answer(work: Work, number: number): Effect;
  } | null;
}

export interface Look {
  /** One for each delivery, in their order. Null for one whose pull request could not be read this time. */
  sightings: (Sighting | null)[];
  memory: unknown;
  /** What the forge said of one that it would not show. */
  problem?: string;
}

/** A round of work that is to be delivered, with the run that finished it. */
export interface Work {
  issue: Issue;
  job: Job;
  run: Run;
  delivery: Delivery & { request: DeliveryRequest };
}

/** Something to be done once, that can be asked afterwards whether it was. */
export interface Effect {
  send(): Promise<void>;
  hasHappened(): Promise<boolean>;
}

export interface Feedback {
  id: string;
  kind: 'review' | 'comment' | 'check' | 'conflict';
  author: string;
  text: string;
}

/** A branch and its pull request, as they are on the remote. What the forge had no news of is left out. */
export interface Sighting {
  base: string;
  baseSha: string;
  /** Null if there is no such branch. */
  tip: string | null;
  isInBase: boolean;
  conflicts: string[];
  pullRequest?: PullRequest;
  stamp?: string;
  feedback: Feedback[];
}

export type Taken =
  | { type: 'unchanged' }
  | { type: 'commit'; sha: string; replaces: string | null; checks: CheckResult[] }
  /** The agent must mend it. */
  | { type: 'refused'; why: string; checks?: CheckResult[] };

/**
 * - `temporary`: surely not done, and worth another try, at `retryAt` if that is known.
 * - `unsure`: it may have been done.
 * - `stale`: not done, because the branch is not where it was seen or the commit is not on this host.
 * - `refused`: not done, and a person must act.
 */
export class Setback extends Error {
  readonly kind: 'temporary' | 'unsure' | 'stale' | 'refused';
  readonly retryAt: number | null;

  constructor(kind: Setback['kind'], message: string, retryAt: number | null = null) {
    super(message);
    this.kind = kind;
    this.retryAt = retryAt;
  }
}
