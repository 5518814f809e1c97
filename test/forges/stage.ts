export const PEOPLE = ['owner', 'bot', 'reviewer', 'stranger'] as const;
export type Person = (typeof PEOPLE)[number];

interface StagedReview {
  /** By default it asks for changes. A draft is one that its author has not yet submitted. */
  verdict?: 'approve' | 'refuse' | 'comment' | 'draft';
  body?: string;
  inline?: { file: string; line: number; text: string }[];
}

interface StagedStatus {
  name: string;
  state: 'pending' | 'success' | 'failure' | 'error';
  description?: string;
  url?: string;
}

/** One repository on a forge, and what people do there. Unless a call says who, the reviewer does it. */
export interface Stage {
  /** The URL to clone. */
  remote: string;
  tokens: Record<Person, string>;
  /** Commits files to a branch, which starts from main if it is new, and gives the commit. */
  commit(branch: string, files: Record<string, string>, who?: Person): Promise<string>;
  /** In any state, oldest first. */
  pullRequests(): Promise<
    { number: number; title: string; body: string; state: string; branch: string; headSha: string }[]
  >;
  comments(number: number): Promise<string[]>;
  comment(number: number, body: string, who?: Person): Promise<void>;
  review(number: number, review: StagedReview, who?: Person): Promise<void>;
  setStatus(sha: string, status: StagedStatus): Promise<void>;
  /** The branch is deleted with it. */
  merge(number: number, style?: 'squash' | 'merge' | 'rebase'): Promise<void>;
  close(number: number): Promise<void>;
}
