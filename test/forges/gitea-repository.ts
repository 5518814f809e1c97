import { setTimeout as sleep } from 'node:timers/promises';
import type { Gitea } from './gitea.ts';
import type { Person, Stage } from './stage.ts';

const MERGE_TRIES = 150;
const EVENTS = { approve: 'APPROVED', refuse: 'REQUEST_CHANGES', comment: 'COMMENT', draft: 'PENDING' };

export interface GiteaRepository extends Stage {
  /** Its route, for `Gitea.api`. */
  path: string;
  /** The text of a file on a branch. */
  read(branch: string, file: string): Promise<string>;
  /** The paths that a pull request changes. */
  changedFiles(number: number): Promise<string[]>;
}

/** In an organisation the bot and the reviewer write through a team, and are no collaborators. */
export async function makeRepository(gitea: Gitea, name: string, organisation?: string) {
  const { api } = gitea;
  const repo = `${organisation ?? 'owner'}/${name}`;
  const settings = { name, private: true, auto_init: true, default_branch: 'main' };
  if (organisation) {
    await api('owner', 'POST', '/orgs', { username: organisation });
    await api('owner', 'POST', `/orgs/${organisation}/repos`, settings);
  } else await api('owner', 'POST', '/user/repos', settings);
  for (const [who, permission] of Object.entries({ bot: 'write', reviewer: 'write', stranger: 'read' })) {
    if (organisation) {
      const units_map = { 'repo.code': permission, 'repo.issues': permission, 'repo.pulls': permission };
      const team = { name: `${who}s`, permission, units_map, includes_all_repositories: true };
      const { id } = await api('owner', 'POST', `/orgs/${organisation}/teams`, team);
      await api('owner', 'PUT', `/teams/${id}/members/${who}`);
    } else await api('owner', 'PUT', `/repos/${repo}/collaborators/${who}`, { permission });
  }
  return repositoryAt(gitea, repo);
}

function repositoryAt({ api, url, tokens }: Gitea, repo: string): GiteaRepository {
  const path = `/repos/${repo}`;
  const get = (route: string) => api('owner', 'GET', path + route);
  const send = (who: Person, method: string, route: string, body?: unknown) =>
    api(who, method, path + route, body);
  const fileAt = (branch: string, file: string) => get(`/contents/${file}?ref=${encodeURIComponent(branch)}`);
  const tipOf = async (branch: string): Promise<string> =>
    (await get(`/git/refs/heads/${branch}`)).find(
      ({ ref }: { ref: string }) => ref === `refs/heads/${branch}`,
    ).object.sha;

  /** Gitea works out whether a pull request can be merged a moment after a push. */
  async function eventually<T>(attempt: () => Promise<T>) {
    for (let tries = 1; ; tries++) {
      try {
        return await attempt();
      } catch (error) {
        if (tries === MERGE_TRIES || !/try again later/i.test(String(error))) throw error;
        await sleep(200);
      }
    }
  }

  return {
    path,
    tokens,
    remote: `${url}/${repo}.git`,
    read: async (branch, file) => Buffer.from((await fileAt(branch, file)).content, 'base64').toString(),
    changedFiles: async (number) =>
      (await get(`/pulls/${number}/files`)).map(({ filename }: { filename: string }) => filename),
    async commit(branch, files, who = 'reviewer') {
      const isNew = !(await tipOf(branch).catch(() => null));
      const from = isNew ? 'main' : branch;
      const changes = [];
      for (const [file, text] of Object.entries(files)) {
        const sha = (await fileAt(from, file).catch(() => null))?.sha;
        const content = Buffer.from(text).toString('base64');
        changes.push({ path: file, operation: sha ? 'update' : 'create', sha, content });
      }
      const commit = { branch: from, new_branch: branch, message: 'Change some files', files: changes };
      return (await send(who, 'POST', '/contents', commit)).commit.sha;
    },
    async pullRequests() {
      const all = [];
      for (let page = 1; ; page++) {
        const some = await get(`/pulls?state=all&sort=oldest&limit=50&page=${page}`);
        for (const { number, title, body, state, merged, head } of some)
          all.push({
            number,
            title,
            body,
            state: merged ? 'merged' : state,
            branch: head.label,
            headSha: head.sha,
          });
        if (some.length < 50) return all;
      }
    },
    comments: async (number) =>
      (await get(`/issues/${number}/comments`)).map(({ body }: { body: string }) => body),
    async comment(number, body, who = 'reviewer') {
      await send(who, 'POST', `/issues/${number}/comments`, { body });
    },
    async review(number, { verdict = 'refuse', body = '', inline = [] }, who = 'reviewer') {
      const comments = inline.map(({ file, line, text }) => ({ path: file, new_position: line, body: text }));
      await send(who, 'POST', `/pulls/${number}/reviews`, { event: EVENTS[verdict], body, comments });
    },
    async setStatus(sha, { name, state, description = '', url: target_url }) {
      await send('owner', 'POST', `/statuses/${sha}`, { context: name, state, description, target_url });
    },
    async merge(number, style = 'squash') {
      const how = { Do: style, delete_branch_after_merge: true };
      await eventually(() => send('reviewer', 'POST', `/pulls/${number}/merge`, how));
    },
    async close(number) {
      await send('reviewer', 'PATCH', `/pulls/${number}`, { state: 'closed' });
    },
  };
}
