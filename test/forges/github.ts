import { createHash } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { GitHubDescription, type Json } from './github-description.ts';
import { GitHubRepository } from './github-repository.ts';
import { listen } from './relay.ts';
import { PEOPLE } from './stage.ts';

interface Call {
  repo: GitHubRepository;
  who: string;
  /** The route's one parameter. */
  id: string;
  query: URLSearchParams;
  body: Json;
}

/** `items` are paged, and then put in their envelope. */
type Outcome = { status?: number; json?: Json; items?: Json[]; wrap?(items: Json[]): Json };

const NOT_FOUND = { status: 404, json: { message: 'Not Found' } };
const listOf =
  (kind: 'comments' | 'reviews' | 'inline') =>
  ({ repo, id }: Call) => ({ items: repo.said.get(Number(id))?.[kind] ?? [] });

const ROUTES: Record<string, (call: Call) => Outcome | Promise<Outcome>> = {
  'GET ': ({ repo, who }) => {
    const permissions = { admin: who === 'owner', push: repo.permissions[who] !== 'read', pull: true };
    return { json: { default_branch: 'main', permissions } };
  },
  'GET /pulls': listPulls,
  'POST /pulls': openPull,
  'GET /pulls/{pull_number}': ({ repo, id }) =>
    repo.pulls[Number(id) - 1] ? { json: repo.pulls[Number(id) - 1] } : NOT_FOUND,
  'PATCH /pulls/{pull_number}': ({ repo, id, body }) => ({ json: repo.change(Number(id), body) }),
  'GET /pulls/{pull_number}/reviews': listOf('reviews'),
  'GET /pulls/{pull_number}/comments': listOf('inline'),
  'GET /issues/{issue_number}/comments': listOf('comments'),
  async 'POST /issues/{issue_number}/comments'({ repo, id, body, who }) {
    await repo.comment(Number(id), body.body, who);
    return { status: 201, json: repo.said.get(Number(id))?.comments.at(-1) };
  },
  'GET /commits/{ref}/status': ({ repo, id }) => ({
    items: [...(repo.statuses.get(id)?.values() ?? [])],
    wrap: (statuses) => ({ sha: id, statuses }),
  }),
  'GET /commits/{ref}/check-runs': ({ repo, id }) => {
    const items = repo.checkRuns.map(({ run }) => run).filter(({ head_sha }) => head_sha === id);
    return { items, wrap: (check_runs) => ({ total_count: items.length, check_runs }) };
  },
  'GET /check-runs/{check_run_id}/annotations': ({ repo, id }) => ({
    items: repo.checkRuns.find(({ run }) => run.id === Number(id))?.annotations ?? [],
  }),
  'GET /collaborators/{username}/permission': ({ repo, id }) => ({
    json: { permission: repo.permissions[id] ?? 'none' },
  }),
};

/** A fake of GitHub Enterprise Server. `faults` has each way in which a request or an answer broke the description. */
export async function startGitHub() {
  const description = new GitHubDescription();
  const repositories = new Map<string, GitHubRepository>();
  const faults: string[] = [];

  async function serve(request: IncomingMessage, response: ServerResponse) {
    const url = new URL(request.url ?? '', `http://${request.headers.host}`);
    const [, name = '', rest = ''] = /^\/api\/v3\/repos\/owner\/([^/]+)(.*)$/.exec(url.pathname) ?? [];
    const { method, route, id, handle } = routeFor(`${request.method} ${rest}`);
    const body = JSON.parse((await text(request)) || 'null');
    description.checkRequest(method, route, url.searchParams, body);
    if (!request.headers['user-agent']) throw new Error('GitHub refuses a request with no User-Agent');

    const repo = repositories.get(name);
    const who = PEOPLE.find((each) => request.headers.authorization === `Bearer ${repo?.tokens[each]}`);
    const refusal =
      repo && request.headers.authorization
        ? { status: 401, json: { message: 'Bad credentials' } }
        : NOT_FOUND;
    const outcome: Outcome =
      repo && who ? await handle({ repo, who, id, query: url.searchParams, body }) : refusal;
    const status = outcome.status ?? 200;
    const answer = JSON.stringify(description.answer(method, route, status, paged(outcome, url, response)));
    const etag = `W/"${createHash('sha256').update(answer).digest('hex')}"`;
    if (method === 'GET' && request.headers['if-none-match'] === etag)
      response.writeHead(304, { etag }).end();
    else response.writeHead(status, { etag, 'content-type': 'application/json' }).end(answer);
  }

  const { url, stop } = await listen((request, response) => {
    serve(request, response).catch((error) => {
      faults.push(`${request.method} ${request.url}: ${error.message}`);
      response.writeHead(500).end();
    });
  });
  return {
    url,
    faults,
    stop,
    async repository() {
      const name = `app${repositories.size + 1}`;
      const made = new GitHubRepository(url, name);
      repositories.set(name, made);
      return made;
    },
  };
}

function routeFor(line: string) {
  for (const [pattern, handle] of Object.entries(ROUTES)) {
    const match = new RegExp(`^${pattern.replace(/\{\w+\}/, '([^/]+)')}$`).exec(line);
    const [method = '', rest] = pattern.split(' ');
    if (match)
      return {
        method,
        route: `/repos/{owner}/{repo}${rest}`,
        id: decodeURIComponent(match[1] ?? ''),
        handle,
      };
  }
  throw new Error('the fake has no such route');
}

function paged({ json, items, wrap = (some) => some }: Outcome, url: URL, response: ServerResponse) {
  if (!items) return json;
  const size = Math.min(Number(url.searchParams.get('per_page') ?? 30), 100);
  const page = Number(url.searchParams.get('page') ?? 1);
  const link = (to: number, rel: string) => {
    const target = new URL(url);
    target.searchParams.set('page', String(to));
    return `<${target}>; rel="${rel}"`;
  };
  const last = Math.ceil(items.length / size);
  const links = [
    ...(page > 1 ? [link(page - 1, 'prev')] : []),
    ...(page < last ? [link(page + 1, 'next'), link(last, 'last')] : []),
  ];
  if (links.length > 0) response.setHeader('link', links.join(', '));
  return wrap(items.slice((page - 1) * size, page * size));
}

function listPulls({ repo, query }: Call): Outcome {
  const state = query.get('state') ?? 'open';
  const isByUpdate = query.get('sort') === 'updated';
  const items = repo.pulls
    .filter(
      (pull) =>
        (state === 'all' || pull.state === state) &&
        pull.head.label === (query.get('head') ?? pull.head.label),
    )
    .sort((a, b) => (isByUpdate && a.updated_at.localeCompare(b.updated_at)) || a.number - b.number);
  return {
    items: (query.get('direction') ?? (isByUpdate ? 'asc' : 'desc')) === 'desc' ? items.reverse() : items,
  };
}

function openPull({ repo, who, body }: Call): Outcome {
  const invalid = (error: Json) => ({
    status: 422,
    json: { message: 'Validation Failed', errors: [{ resource: 'PullRequest', ...error }] },
  });
  const field = ['base', 'head'].find((each) => !repo.branches.has(body[each]));
  if (field) return invalid({ field, code: 'invalid' });
  if (body.head === body.base)
    return invalid({ code: 'custom', message: `No commits between ${body.base} and ${body.head}` });
  if (repo.pulls.some(({ state, head }) => state === 'open' && head.ref === body.head && head.repo.id === 1))
    return invalid({ code: 'custom', message: `A pull request already exists for owner:${body.head}.` });
  return { status: 201, json: repo.open(who, body) };
}
