import type { Api, List } from './api.ts';
import type { Check, Pull, Remark, Repository } from './shapes.ts';

export interface InlineComment extends Remark {
  file: string;
  /** None for a comment on a whole file. */
  line: number | null;
  /** The line is numbered as in the file before the change. */
  isOnOldSide: boolean;
}

/** One that was submitted. */
export interface Review extends Remark {
  verdict: 'approved' | 'refused' | 'commented' | 'withdrawn';
  /** Oldest first. On Gitea these include replies, whoever wrote them. */
  inline: InlineComment[];
  /** The forge says that its author can write. */
  isByWriter: boolean;
}

/** All that differs between forges. */
export interface Driver {
  api: Api;
  /** In any state, the last to change first. */
  recentPulls: List<Pull>;
  /** In any state, newest first. It may hold those of other branches too. */
  pullsOf(branch: string): List<Pull>;
  comments(number: number): Promise<Remark[]>;
  reviews(number: number): Promise<Review[]>;
  checkLists(sha: string): List<Check>[];
  /** Gives a test of who can write, which may keep what it learns, and so is for one survey. */
  writers(): (login: string) => Promise<boolean>;
  /** Throws if the token lacks something that only this forge asks for, and warns of what will not be heard. */
  check(repository: Repository, reviewers: string[]): Promise<string[]>;
}
