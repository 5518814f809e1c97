export interface ForgeSettings {
  type: 'github' | 'gitea';
  /** The site, or its API. By default it follows from `remote`, as does `repo`. */
  url?: string;
  /** OWNER/NAME. */
  repo?: string;
  /** The URL that git fetches from. */
  remote: string;
  token: string | null;
  /** Accounts that are trusted, beside those that the forge says can write. */
  reviewers: string[];
  signal?: AbortSignal;
}

export interface PullRequest {
  number: number;
  url: string;
  state: 'open' | 'merged' | 'closed';
}

export interface Draft {
  branch: string;
  base: string;
  title: string;
  body: string;
}

export interface Watched {
  number: number;
  /** From its last Observation. */
  stamp: string | null;
}

/** Whole, and ready for a prompt: a review with its inline comments, a comment, or a failed check. */
export interface Feedback {
  /** The same each time that it is seen. A check's includes the commit. */
  id: string;
  kind: 'review' | 'comment' | 'check';
  author: string;
  text: string;
}

export interface Observation {
  pullRequest: PullRequest;
  headSha: string;
  stamp: string;
  /** All so far from trusted people, and the newest commit's failed checks. None once it is not open. */
  feedback: Feedback[];
}

export interface Surveyed {
  observations: Observation[];
  /** Those that the forge would not show. They are tried again at the next survey. */
  unread: { number: number; why: string }[];
  memory: unknown;
}

/**
 * - `temporary`: surely not done. Try later, and no sooner than `retryAt`.
 * - `refused`: surely not done, and a person must act. The message has the forge's words and the remedy.
 * - `unsure`: it may have been done.
 */
export class ForgeError extends Error {
  override readonly name = 'ForgeError';
  readonly kind: 'temporary' | 'refused' | 'unsure';
  readonly retryAt: number | null;
  /** Of the forge's answer, if there was one. */
  readonly status: number | null;

  constructor(kind: ForgeError['kind'], message: string, more: { retryAt?: number; status?: number } = {}) {
    super(message);
    this.kind = kind;
    this.retryAt = more.retryAt ?? null;
    this.status = more.status ?? null;
  }
}

export interface Forge {
  /** Throws unless the token can open pull requests. It changes nothing, and warns of what will not be heard. */
  check(): Promise<string[]>;
  /** In any state. */
  findPullRequest(branch: string, marker: string): Promise<PullRequest | null>;
  /** If the branch has an open one with the marker of this body, that one is the result. */
  openPullRequest(draft: Draft): Promise<PullRequest>;
  updatePullRequest(number: number, draft: { body: string }): Promise<void>;
  comment(number: number, body: string): Promise<void>;
  hasComment(number: number, marker: string): Promise<boolean>;
  /**
   * Observes those that may have changed. `memory` is JSON that the caller keeps from one survey to the next.
   * Losing it, or an observation, costs requests and loses nothing.
   */
  survey(watched: Watched[], memory: unknown): Promise<Surveyed>;
}
