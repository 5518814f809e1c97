import * as z from 'zod';
import type { Address } from './address.ts';
import { Api, type Dialect, ifRefused, linkToNext } from './api.ts';
import type { Driver, InlineComment, Review } from './driver.ts';
import type { ForgeSettings } from './forge.ts';
import { account, pull, remark, statuses } from './shapes.ts';

const GITEA: Dialect = {
  name: 'Gitea',
  headers: { accept: 'application/json' },
  writeGapMs: 0,
  scopes: 'the scopes write:repository and write:issue',
  firstPage: { limit: '50', page: '1' },
  // Some lists have a total and no link. A link names the site's public address, which need not be the one in use.
  nextPage(url, headers, itemsSoFar) {
    if (!linkToNext(url, headers) && !(itemsSoFar < Number(headers['x-total-count']))) return null;
    const next = new URL(url);
    next.searchParams.set('page', String(Number(url.searchParams.get('page')) + 1));
    return next;
  },
};

const VERDICTS: Record<string, Review['verdict']> = {
  APPROVED: 'approved',
  REQUEST_CHANGES: 'refused',
  COMMENT: 'commented',
};

const review = remark.extend({
  state: z.string(),
  dismissed: z.boolean(),
  official: z.boolean(),
  comments_count: z.number(),
});

const inlineComment = remark
  .extend({ path: z.string(), position: z.number(), original_position: z.number() })
  .transform(
    ({ path, position, original_position, ...said }): InlineComment => ({
      ...said,
      file: path,
      line: position || original_position || null,
      isOnOldSide: !position,
    }),
  );

const team = z.object({ permission: z.string(), units_map: z.record(z.string(), z.string()).nullish() });

export function gitea(address: Address, settings: ForgeSettings): Driver {
  const api = new Api(address, settings, GITEA);
  const pulls = (query = {}) => ({ path: '/pulls', query: { state: 'all', ...query }, shape: z.array(pull) });
  return {
    api,
    recentPulls: pulls({ sort: 'recentupdate' }),
    pullsOf: () => pulls(),
    comments: (number) => api.get(`/issues/${number}/comments`, z.array(remark)),
    reviews: (number) => reviews(api, number),
    checkLists: (sha) => [{ path: `/commits/${sha}/status`, shape: statuses }],
    writers() {
      let known: Promise<string[] | null> | undefined;
      return async (login) => {
        known ??= writersOf(api);
        return (await known)?.includes(login) ?? false;
      };
    },
    async check(_, reviewers) {
      // Comments have a scope of their own. An empty one is never written.
      await api.write('POST', '/issues/0/comments', {}, z.unknown()).catch(ifRefused([422], null));
      if (reviewers.length > 0 || (await writersOf(api))) return [];
      return [
        `Gitea does not say who can write to ${api.repo}, so plain comments are not heard; ` +
          'list your people in reviewers',
      ];
    },
  };
}

/**
 * Only an administrator may ask what another account can do, and that answer misses those who write through a
 * team. Anyone may ask who can be assigned, which is the writers and also each team that can read pull requests.
 * So that list serves only if every team writes.
 */
async function writersOf(api: Api): Promise<string[] | null> {
  // A person's repository has no teams, and answers 405.
  const teams = await api
    .get('/teams', z.array(team))
    .catch(ifRefused([405], []))
    .catch(ifRefused([403], null));
  if (!teams?.every(writesCode)) return null;
  return (await api.get('/assignees', z.array(account))).map(({ login }) => login);
}

function writesCode({ permission, units_map }: z.output<typeof team>): boolean {
  return ['admin', 'owner'].includes(permission) || units_map?.['repo.code'] === 'write';
}

async function reviews(api: Api, number: number): Promise<Review[]> {
  const path = `/pulls/${number}/reviews`;
  const all = await api.all({ path, shape: z.array(review) });
  const submitted: Review[] = [];
  for (const { state, dismissed, official, comments_count, ...said } of all) {
    const verdict = VERDICTS[state];
    if (!verdict) continue;
    // Gitea dismisses a review by itself when its author refuses again, which takes nothing back.
    const stands =
      !dismissed || all.some((each) => isStandingRefusal(each, said.user.login) && each.id > said.id);
    const inline =
      comments_count > 0 ? await api.get(`${path}/${said.id}/comments`, z.array(inlineComment)) : [];
    inline.sort((a, b) => a.id - b.id);
    submitted.push({ ...said, verdict: stands ? verdict : 'withdrawn', inline, isByWriter: official });
  }
  return submitted;
}

function isStandingRefusal({ state, dismissed, user }: z.output<typeof review>, login: string): boolean {
  return state === 'REQUEST_CHANGES' && !dismissed && user.login === login;
}
