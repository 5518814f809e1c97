import * as z from 'zod';
import type { PullRequest } from './forge.ts';

// What GitHub and Gitea say alike. Only the fields that Reeve reads are named.

export const words = z
  .string()
  .nullish()
  .transform((text) => text ?? '');

/** A deleted account is null on GitHub. Gitea gives those, and its own machinery, ids below one. */
export const account = z
  .object({ login: z.string(), id: z.number(), type: z.string().optional() })
  .nullish()
  .transform((user) => ({
    login: user?.login ?? '',
    isPerson: !!user && user.id > 0 && user.type !== 'Bot',
  }));
export type Account = z.output<typeof account>;

const repoId = z.object({ id: z.number() }).nullish();

export const pull = z
  .object({
    number: z.number(),
    html_url: z.url({ protocol: /^https?$/ }),
    state: z.string(),
    body: words,
    user: account,
    merged_at: z.string().nullish(),
    updated_at: z.iso.datetime({ offset: true }),
    head: z.object({ ref: z.string(), label: words, sha: z.string().regex(/^[0-9a-f]*$/), repo: repoId }),
    base: z.object({ repo: repoId }),
  })
  .transform(({ number, html_url, state, body, user, merged_at, updated_at, head, base }) => ({
    pullRequest: {
      number,
      url: html_url,
      state: merged_at ? 'merged' : state === 'open' ? 'open' : 'closed',
    } satisfies PullRequest as PullRequest,
    body,
    author: user,
    updatedAt: Date.parse(updated_at),
    headSha: head.sha,
    // Once a branch is deleted, Gitea has its name only in the label.
    branch: head.ref.startsWith('refs/pull/') ? head.label : head.ref,
    isFromFork: head.repo?.id !== base.repo?.id,
  }));
export type Pull = z.output<typeof pull>;

export const remark = z.object({ id: z.number(), user: account, body: words });
export type Remark = z.output<typeof remark>;

export const repository = z.object({
  default_branch: z.string(),
  archived: z.boolean().optional(),
  has_pull_requests: z.boolean().optional(),
  permissions: z.object({ push: z.boolean(), pull: z.boolean() }).optional(),
});
export type Repository = z.output<typeof repository>;

export interface Check {
  name: string;
  hasFailed: boolean;
  /** What it said, in parts, of which any may be empty. */
  said: string[];
  url: string;
  /** More of what it said, at the cost of a request. */
  details?(): Promise<string[]>;
}

/** The newest status of each name. Its outcome is `state` on GitHub, and `status` on Gitea. */
export const statuses = z
  .object({
    statuses: z
      .array(z.object({ context: words, state: words, status: words, description: words, target_url: words }))
      .nullable(),
  })
  .transform(({ statuses }): Check[] =>
    (statuses ?? []).map(({ context, state, status, description, target_url }) => ({
      name: context,
      hasFailed: ['failure', 'error'].includes(state || status),
      said: [description],
      url: target_url,
    })),
  );
