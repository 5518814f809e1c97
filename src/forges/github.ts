import * as z from 'zod';
import type { Address } from './address.ts';
import { Api, type Dialect, ifRefused, type List, linkToNext } from './api.ts';
import type { Driver, Review } from './driver.ts';
import type { ForgeSettings } from './forge.ts';
import { type Check, pull, remark, statuses, words } from './shapes.ts';

const GITHUB: Dialect = {
  name: 'GitHub',
  headers: { accept: 'application/vnd.github+json', 'x-github-api-version': '2022-11-28' },
  writeGapMs: 1000,
  scopes: 'write access to Contents and Pull requests, or the scope repo',
  firstPage: { per_page: '100' },
  nextPage: linkToNext,
};

const VERDICTS: Record<string, Review['verdict']> = {
  APPROVED: 'approved',
  CHANGES_REQUESTED: 'refused',
  COMMENTED: 'commented',
  DISMISSED: 'withdrawn',
};

const permission = z
  .object({ permission: z.string() })
  .transform((has) => ['write', 'admin'].includes(has.permission));

const review = remark.extend({ state: z.string() });

const inlineComment = remark.extend({
  pull_request_review_id: z.number().nullable(),
  path: z.string(),
  line: z.number().nullish(),
  original_line: z.number().nullish(),
  side: words,
  subject_type: words,
});

const checkRun = z.object({
  id: z.number(),
  name: z.string(),
  conclusion: words,
  html_url: words,
  output: z.object({ title: words, summary: words, text: words, annotations_count: z.number() }),
});

const annotation = z.object({
  path: z.string(),
  start_line: z.number(),
  annotation_level: words,
  message: words,
});

export function github(address: Address, settings: ForgeSettings): Driver {
  const api = new Api(address, settings, GITHUB);
  const pulls = (query: Record<string, string>) => ({
    path: '/pulls',
    query: { state: 'all', direction: 'desc', ...query },
    shape: z.array(pull),
  });
  const checkLists = (ref: string) => [
    { path: `/commits/${ref}/status`, shape: statuses },
    checkRuns(api, ref),
  ];
  return {
    api,
    recentPulls: pulls({ sort: 'updated' }),
    pullsOf: (branch) => pulls({ sort: 'created', head: `${address.repo.split('/')[0]}:${branch}` }),
    comments: (number) => api.all({ path: `/issues/${number}/comments`, shape: z.array(remark) }),
    reviews: (number) => reviews(api, number),
    checkLists,
    // A comment's author_association would save the request, but MEMBER and COLLABORATOR include readers.
    writers: () => (login) =>
      api
        .get(`/collaborators/${encodeURIComponent(login)}/permission`, permission)
        .catch(ifRefused([404], false)),
    async check({ default_branch }) {
      const warnings = [];
      for (const list of checkLists(encodeURIComponent(default_branch))) {
        if (await api.all(list).catch(ifRefused([403], null))) continue;
        const what = list.path.endsWith('/status') ? 'Commit statuses' : 'Checks';
        warnings.push(
          `the token cannot read ${what}, so no agent hears of their failures; give it read access`,
        );
      }
      return warnings;
    },
  };
}

async function reviews(api: Api, number: number): Promise<Review[]> {
  const all = await api.all({ path: `/pulls/${number}/reviews`, shape: z.array(review) });
  if (all.length === 0) return [];
  const comments = await api.all({ path: `/pulls/${number}/comments`, shape: z.array(inlineComment) });
  return all.flatMap(({ state, ...said }) => {
    const verdict = VERDICTS[state];
    const inline = comments
      .filter((each) => each.pull_request_review_id === said.id)
      .map((each) => ({
        ...each,
        file: each.path,
        line: each.subject_type === 'file' ? null : (each.line ?? each.original_line ?? null),
        isOnOldSide: each.side === 'LEFT',
      }));
    return verdict ? [{ ...said, verdict, inline, isByWriter: false }] : [];
  });
}

/** A run that was cancelled, or that waits for a person, says nothing against the change. */
function checkRuns(api: Api, ref: string): List<Check> {
  const asCheck = ({ id, name, conclusion, html_url, output }: z.output<typeof checkRun>): Check => ({
    name,
    hasFailed: conclusion === 'failure' || conclusion === 'timed_out',
    said: [conclusion === 'timed_out' ? 'It timed out.' : '', output.title, output.summary, output.text],
    url: html_url,
    details: async () => (output.annotations_count > 0 ? annotations(api, id) : []),
  });
  return {
    path: `/commits/${ref}/check-runs`,
    query: { filter: 'latest' },
    shape: z.object({ check_runs: z.array(checkRun) }).transform(({ check_runs }) => check_runs.map(asCheck)),
  };
}

/** A job of GitHub Actions has no summary, and says here what went wrong. */
async function annotations(api: Api, id: number): Promise<string[]> {
  const all = await api.all({ path: `/check-runs/${id}/annotations`, shape: z.array(annotation) });
  return all.map((each) => `${each.path}:${each.start_line}: ${each.annotation_level}: ${each.message}`);
}
