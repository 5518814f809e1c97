import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Gitea, startGitea } from '../forges/gitea.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import { agent, issue, resource } from '../support/resources.ts';
import { sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

/** A round makes two calls: the push, and then the pull request or the comment. */
const CALL_POINTS = ['before-intent', 'after-intent', 'after-effect', 'after-receipt'].flatMap((point) => [
  `call:${point}@1`,
  `call:${point}@2`,
]);

const DELIVERY_POINTS = ['reconciler/delivery', 'src/projects'].flatMap((folder) =>
  readdirSync(join(PROJECT_ROOT, folder))
    .filter((name) => name.endsWith('.ts'))
    .map((name) => readFileSync(join(PROJECT_ROOT, folder, name), 'utf8'))
    .flatMap((source) => Array.from(source.matchAll(/crashPoint\('(.+?)'\)/g), ([, point]) => point)),
);

let gitea: Gitea;
beforeAll(async () => {
  gitea = await startGitea();
  return gitea.stop;
}, 120_000);
afterAll(() => expect(DELIVERY_POINTS.length).toBeGreaterThan(5));

async function fleet(onFinished, forgeUrl = gitea.url) {
  const repo = await gitea.repository();
  const box = sandbox({ onFinished });
  const forge = { type: 'gitea', url: forgeUrl };
  const project = {
    repo: repo.remote,
    token: { fromEnv: 'TOKEN' },
    forge,
    pollSec: 0,
    reviewers: ['reviewer'],
  };
  box.commit({
    'specs/all.yaml':
      resource('Project', 'app', project) +
      agent('dev', 'echo round >> work.txt', { project: 'app' }) +
      issue('work', { assigneeAgent: 'dev' }),
  });
  const start = (env = {}) => box.start('reconcile --once', { env: { TOKEN: repo.tokens.bot, ...env } });

  /** Two reconcilers at a time, as overlapping cron jobs are, until the issue has had `runs` and is in review. */
  async function recover(runs) {
    const isDelivered = async () => {
      await Promise.all([start().exited, start().exited]);
      const [{ status }] = await box.json('get issues');
      const started = (await box.json('get runs')).filter(({ startedAt }) => startedAt);
      return (status === 'in_review' && started.length >= runs) || status === 'blocked';
    };
    await until(isDelivered, 150_000, 3000);
  }

  async function expectOneOfEach() {
    expect(await box.json('get issues')).toMatchObject([{ status: 'in_review' }]);
    expect(await repo.pullRequests()).toMatchObject([{ number: 1, state: 'open' }]);
    expect((await repo.comments(1)).filter((body) => body.includes('The branch is at'))).toHaveLength(1);
    expect(await repo.read('reeve/work', 'work.txt')).toBe('round\nround\n');
    expect(await repo.read('reeve/work', 'theirs.txt')).toBe('kept\n');
    const calls = (await box.json('get calls')).map(({ tool, status }) => `${tool} ${status}`);
    expect(calls).toEqual(
      ['push', 'pull-request', 'push', 'comment'].map((tool) => `reeve:${tool} succeeded`),
    );
  }

  async function askForChanges() {
    await repo.commit('reeve/work', { 'theirs.txt': 'kept\n' });
    await gitea.api('reviewer', 'POST', `${repo.path}/issues/1/comments`, { body: 'Once more, please' });
  }
  return { box, repo, start, recover, askForChanges, expectOneOfEach };
}

it.concurrent.for([...new Set([...DELIVERY_POINTS, ...CALL_POINTS])])(
  'makes one pull request and one comment, and loses no commit, when killed at %s',
  { timeout: 400_000 },
  async (point, { onTestFinished }) => {
    const { start, recover, askForChanges, expectOneOfEach } = await fleet(onTestFinished);
    const first = await start({ REEVE_CRASH_AT: point }).exited;
    await recover(1);
    await askForChanges();
    const second = await start({ REEVE_CRASH_AT: point }).exited;
    await recover(2);
    expect([first.code, second.code]).toContain(null);
    await expectOneOfEach();
  },
);

/** The forge has the pull request, and the store has neither it nor its receipt. */
async function heldAfterOpening(onFinished) {
  const team = await fleet(onFinished);
  expect(await team.start({ REEVE_CRASH_AT: 'call:after-effect@2' }).exited).toMatchObject({ code: null });
  await team.box.json(['issue', 'block', 'work', '-m', 'Not yet']);
  return team;
}

it.concurrent('sees the merge of a pull request that a crash and a hold kept it from storing', {
  timeout: 400_000,
}, async (test) => {
  const { box, repo, start } = await heldAfterOpening(test.onTestFinished);
  await repo.merge(1, 'squash');
  await repo.commit('main', { 'work.txt': 'changed since\n' });
  await start().exited;
  expect(await box.json('get issues')).toMatchObject([
    { status: 'done', pullRequest: { number: 1, state: 'merged' } },
  ]);
  expect(await box.reeve('status --check')).toMatchObject({ code: 0 });
});

it.concurrent('goes on with such a pull request once the hold is lifted', {
  timeout: 400_000,
}, async (test) => {
  const { box, start, recover, askForChanges, expectOneOfEach } = await heldAfterOpening(test.onTestFinished);
  await start().exited;
  expect(await box.json('get issues')).toMatchObject([{ status: 'blocked', pullRequest: { number: 1 } }]);
  await box.json('issue retry work');
  await recover(1);
  await askForChanges();
  await recover(2);
  await expectOneOfEach();
});

it.concurrent('answers a review of such a pull request, though its first round was never finished', {
  timeout: 400_000,
}, async (test) => {
  const { box, repo, start, recover, askForChanges } = await fleet(test.onTestFinished);
  await start({ REEVE_CRASH_AT: 'call:after-effect@2' }).exited;
  await start({ TOKEN: 'expired' }).exited;
  expect(await box.json('get issues')).toMatchObject([{ status: 'blocked', pullRequest: null }]);
  await askForChanges();
  await recover(2);
  expect(await repo.read('reeve/work', 'work.txt')).toBe('round\nround\n');
  expect((await repo.comments(1)).filter((body) => body.includes('The branch is at'))).toHaveLength(1);
});

it.concurrent('repeats no request that lands after its sender was killed', {
  timeout: 400_000,
}, async (test) => {
  // It holds each write until the sender is dead and a successor has asked the forge and found nothing.
  let held = null;
  const slow = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = method === 'GET' ? undefined : await buffer(request);
    if (method === 'POST' && !held) await new Promise((land) => (held = land));
    const { authorization, 'content-type': type = 'application/json' } = headers;
    const answer = await fetch(gitea.url + url, {
      method,
      body,
      headers: { authorization, 'content-type': type },
    });
    response.writeHead(answer.status, { 'content-type': 'application/json' }).end(await answer.text());
  });
  await once(slow.listen(0, '127.0.0.1'), 'listening');
  test.onTestFinished(() => slow.close().closeAllConnections());
  const team = await fleet(test.onTestFinished, `http://127.0.0.1:${slow.address().port}`);

  for (const round of [1, 2]) {
    if (round === 2) await team.askForChanges();
    held = null;
    const doomed = team.start();
    await until(() => held, 100_000);
    await doomed.kill();
    await team.start().exited;
    held();
    await team.recover(round);
  }
  await team.expectOneOfEach();
});
