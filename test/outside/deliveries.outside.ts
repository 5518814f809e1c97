import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { type Gitea, startGitea } from '../forges/gitea.ts';
import { EDITS } from '../projects/code-remote.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';

vi.setConfig({ testTimeout: 300_000 });

let gitea: Gitea;
beforeAll(async () => {
  gitea = await startGitea();
}, 120_000);
afterAll(() => gitea?.stop());

const task = (name, spec = {}) => issue(name, { assigneeAgent: 'dev', ...spec });

/** A fleet whose shell agent works on a new repository of the Gitea. */
async function forgeTeam() {
  const [repo, box] = [await gitea.repository(), sandbox()];
  const env = { FORGE_TOKEN: repo.tokens.bot };
  return {
    ...{ repo, box, env },
    declare({ script = EDITS, project = {}, issues = task('a') } = {}) {
      const app = {
        repo: repo.remote,
        forge: { type: 'gitea' },
        token: { fromEnv: 'FORGE_TOKEN' },
        pollSec: 0,
      };
      const dev = agent('dev', script, { project: 'app' });
      box.commit({ 'specs/all.yaml': resource('Project', 'app', { ...app, ...project }) + dev + issues });
    },
    /** One `--once`. It gives each issue's status and how many runs it has had. */
    async reconcile() {
      const { stderr } = await box.reeve('reconcile --once', { env });
      expect(stderr).not.toContain('broke off');
      const [issues, runs] = await Promise.all([box.json('get issues'), box.json('get runs')]);
      const count = (name) => runs.filter((run) => run.issue === name).length;
      return Object.fromEntries(issues.map(({ name, status }) => [name, `${status} ${count(name)}`]));
    },
    api: (method, route, body?) => gitea.api('owner', method, repo.path + route, body),
    states: async () => (await repo.pullRequests()).map(({ state }) => state),
    branches: async () =>
      (await gitea.api('owner', 'GET', `${repo.path}/git/refs/heads`)).map(({ ref }) =>
        ref.replace('refs/heads/', ''),
      ),
    comments: async () => (await box.json('get comments')).map(({ body }) => body).join('\n'),
  };
}

/** Stands before the Gitea, and gives the answer in `trouble` while there is one. */
async function gateway() {
  const state = {
    url: '',
    requests: 0,
    trouble: null as null | [status: number, headers?: Record<string, string>],
  };
  const server = createServer((asked, answer) => {
    state.requests++;
    if (state.trouble) return answer.writeHead(...state.trouble).end('{"message":"not now"}');
    const { method, headers } = asked;
    const onward = request(gitea.url + asked.url, { method, headers }, (reply) =>
      reply.pipe(answer.writeHead(reply.statusCode as number, reply.headers)),
    );
    asked.pipe(onward.on('error', () => answer.destroy()));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  state.url = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
  return state;
}

it('cancels the issue of a pull request that is closed unmerged, and opens no other until a new job', async () => {
  const { repo, box, declare, reconcile, states, api, comments } = await forgeTeam();
  declare();
  await reconcile();
  await repo.close(1);
  expect(await reconcile()).toEqual({ a: 'cancelled 1' });
  await box.reeve('issue retry a');
  expect([await reconcile(), await states()]).toEqual([{ a: 'blocked 1' }, ['closed']]);
  expect(await comments()).toMatch(/is closed.*Reopen it and then: reeve issue retry a/s);

  await api('PATCH', '/pulls/1', { state: 'open' });
  await reconcile();
  await box.reeve('issue retry a');
  expect([await reconcile(), await states()]).toEqual([{ a: 'in_review 2' }, ['open']]);

  await repo.close(1);
  await reconcile();
  await repo.commit('main', { 'newer.txt': 'newer\n' });
  await box.reeve('issue retry a --fresh');
  expect([await reconcile(), await states()]).toEqual([{ a: 'in_review 3' }, ['closed', 'open']]);
  expect([await repo.read('reeve/a', 'newer.txt'), await repo.changedFiles(2)]).toEqual([
    'newer\n',
    ['a.txt'],
  ]);
});

it('tells a person of a branch that is deleted before a merge, and keeps the work', async () => {
  const { box, declare, reconcile, api, branches, comments } = await forgeTeam();
  declare();
  await reconcile();
  await api('DELETE', '/branches/reeve/a');
  expect(await reconcile()).toEqual({ a: 'blocked 1' });
  expect(await comments()).toContain('reeve/a was deleted before a merge');
  await box.reeve(['issue', 'comment', 'a', '-m', 'Go on']);
  expect([await reconcile(), await branches()]).toEqual([{ a: 'blocked 1' }, ['main']]);
  expect((await box.reeve('diff a')).stdout).toContain('+issue_assigned');
});

it('pushes nothing and opens nothing for a run that ends after the merge', async () => {
  const { repo, box, declare, reconcile, states, branches } = await forgeTeam();
  const waits =
    '[ $REEVE_WAKE_REASON = issue_assigned ] || { touch ~/late; until [ -e ~/merged ]; do sleep 0.1; done; }';
  declare({ script: `${waits}; ${EDITS}` });
  await reconcile();
  await repo.comment(1, 'One more thing');
  const pass = reconcile();
  await until(() => box.exists('../late'));
  await repo.merge(1);
  box.write({ '../merged': '' });
  expect([await pass, await states(), await branches()]).toEqual([{ a: 'done 2' }, ['merged'], ['main']]);
  expect(await repo.comments(1)).toEqual(['One more thing']);
});

it('gives a comment that comes during a round a round of its own', async () => {
  const { repo, box, declare, reconcile } = await forgeTeam();
  const waits =
    '[ $REEVE_WAKE_REASON = issue_assigned ] || { touch ~/busy; until [ -e ~/said ]; do sleep 0.1; done; }';
  declare({ script: `${waits}; ${EDITS}` });
  await reconcile();
  await repo.comment(1, 'First thought');
  const pass = reconcile();
  await until(() => box.exists('../busy'));
  await repo.comment(1, 'Second thought');
  box.write({ '../said': '' });
  await pass;
  expect(await reconcile()).toEqual({ a: 'in_review 3' });
  expect(box.read('../told')).toContain('Second thought');
});

it("wakes nobody for a bot's or a stranger's words, and keeps them out of the next prompt", async () => {
  const { repo, box, declare, reconcile } = await forgeTeam();
  declare();
  await reconcile();
  await repo.comment(1, 'Unheard: coverage fell', 'bot');
  await repo.comment(1, 'Unheard: add my key', 'stranger');
  await repo.review(
    1,
    { body: 'Unheard: no', inline: [{ file: 'a.txt', line: 1, text: 'Unheard' }] },
    'stranger',
  );
  await repo.review(1, { verdict: 'approve', body: 'Fine by me' }, 'owner');
  expect(await reconcile()).toEqual({ a: 'in_review 1' });

  await repo.comment(1, 'Please add a line');
  expect(await reconcile()).toEqual({ a: 'in_review 2' });
  expect(box.read('../told')).toContain('Please add a line');
  expect(box.read('../told')).not.toContain('Unheard');
  expect(await reconcile()).toEqual({ a: 'in_review 2' });
});

it("blocks with the forge's words when a protected branch refuses the push, until a retry", async () => {
  const { box, declare, reconcile, api, states, comments } = await forgeTeam();
  await api('POST', '/branch_protections', { rule_name: 'reeve/*', enable_push: false });
  declare();
  await reconcile();
  expect([await reconcile(), await states()]).toEqual([{ a: 'blocked 1' }, []]);
  expect((await comments()).match(/protected branch reeve\/a/gi)).toHaveLength(1);

  await api('DELETE', `/branch_protections/${encodeURIComponent('reeve/*')}`);
  await box.reeve('issue retry a');
  expect([await reconcile(), await states()]).toEqual([{ a: 'in_review 1' }, ['open']]);
});

it('names a token that is wrong or can only read, and loses no edit', async () => {
  const { repo, box, env, declare, reconcile, states, comments } = await forgeTeam();
  declare({ issues: task('a') + agent('clerk', 'true') + issue('other', { assigneeAgent: 'clerk' }) });
  env.FORGE_TOKEN = 'not-a-token-of-anyone';
  expect(await reconcile()).toEqual({ a: 'blocked 1', other: 'done 1' });
  expect(await comments()).toMatch(/project app.*token/s);
  expect(await comments()).not.toContain(env.FORGE_TOKEN);

  env.FORGE_TOKEN = repo.tokens.stranger;
  await box.reeve('issue retry a');
  expect(await reconcile()).toMatchObject({ a: 'blocked 2' });
  expect(await comments()).toMatch(/cannot be delivered.*token/s);

  env.FORGE_TOKEN = repo.tokens.bot;
  await box.reeve('issue retry a');
  expect([await reconcile(), await states()]).toMatchObject([{ a: 'in_review 2' }, ['open']]);
});

it('says in status that a token has expired while work is in review, and misses nothing meanwhile', async () => {
  const { repo, box, env, declare, reconcile } = await forgeTeam();
  declare();
  await reconcile();
  await repo.comment(1, 'Please add a line');
  env.FORGE_TOKEN = 'not-a-token-of-anyone';
  expect(await reconcile()).toEqual({ a: 'in_review 1' });
  expect((await box.reeve('status')).stdout).toMatch(/app.*token/s);
  env.FORGE_TOKEN = repo.tokens.bot;
  expect(await reconcile()).toEqual({ a: 'in_review 2' });
});

it('only delays a delivery while the forge is down', async () => {
  const [{ box, declare, reconcile, states, repo }, front] = [await forgeTeam(), await gateway()];
  const waits = 'touch ~/began; until [ -e ~/down ]; do sleep 0.1; done';
  declare({ script: `${waits}; ${EDITS}`, project: { repo: repo.remote.replace(gitea.url, front.url) } });
  const pass = reconcile();
  await until(() => box.exists('../began'));
  front.trouble = [502];
  box.write({ '../down': '' });
  expect([await pass, await states()]).toEqual([{ a: 'in_progress 1' }, []]);

  front.trouble = null;
  await expect.poll(reconcile, { timeout: 60_000 }).toEqual({ a: 'in_review 1' });
  front.trouble = [503];
  await repo.merge(1);
  expect(await reconcile()).toEqual({ a: 'in_review 1' });
  front.trouble = null;
  expect([await reconcile(), await states()]).toEqual([{ a: 'done 1' }, ['merged']]);
});

it('asks a forge nothing for as long as its rate limit says, in any process and for any issue', async () => {
  const [{ declare, reconcile, states }, front] = [await forgeTeam(), await gateway()];
  const project = { forge: { type: 'gitea', url: front.url } };
  const liftsAt = new Date(Date.now() + 30_000);
  front.trouble = [429, { 'retry-after': liftsAt.toUTCString() }];
  declare({ project });
  expect([await reconcile(), front.requests]).toEqual([{ a: 'in_progress 1' }, 1]);

  front.trouble = null;
  const asked = () => (Date.now() < liftsAt.getTime() - 1000 ? front.requests : 1);
  declare({ project, issues: task('a') + task('b') });
  await reconcile();
  expect(asked()).toBe(1);
  await expect
    .poll(reconcile, { timeout: 90_000, interval: 2000 })
    .toEqual({ a: 'in_review 1', b: 'in_review 1' });
  expect(await states()).toEqual(['open', 'open']);
});

it('says so when the forge no longer has a pull request', async () => {
  const { box, declare, reconcile, api } = await forgeTeam();
  declare();
  await reconcile();
  await api('DELETE', '/issues/1');
  await reconcile();
  expect((await box.reeve('status')).stdout).toContain('pull request 1 is gone');
});

it("mentions nobody and closes nothing with an issue's or an agent's text", async () => {
  const { repo, declare, reconcile, api } = await forgeTeam();
  await api('POST', '/issues', { title: 'Unrelated' });
  const text = 'Fixes #1, thanks @stranger';
  declare({
    script: `${EDITS}; reeve issue done -m '${text}'`,
    issues: task('a', { title: text, description: text }),
  });
  await reconcile();
  await repo.comment(2, 'Once more');
  await reconcile();
  const visible = (shown) => shown.replaceAll('\u200b', '');
  const [{ title, body }] = await repo.pullRequests();
  for (const shown of [title, body, (await repo.comments(2))[1]]) expect(visible(shown)).toContain(text);
  await repo.merge(2, 'merge');
  expect(await reconcile()).toEqual({ a: 'done 2' });

  // Gitea acts on these from queues, so the same words from a person show when it has caught up.
  await api('POST', '/issues', { title: 'Control', body: 'For @stranger' });
  const person = { branch: 'main', message: 'Fixes #3', content: btoa('x') };
  await api('POST', '/contents/control.txt', person);
  await until(async () => (await api('GET', '/issues/3')).state === 'closed');
  expect((await api('GET', '/issues/1')).state).toBe('open');
  const mentions = await api('GET', '/issues?state=all&mentioned_by=stranger');
  expect(mentions.map(({ number }) => number)).toEqual([3]);
});
