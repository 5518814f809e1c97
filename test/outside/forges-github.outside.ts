import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { marker } from '../../src/forges/text.ts';
import { startGitHub } from '../forges/github.ts';
import { GitHubDescription } from '../forges/github-description.ts';
import { BRANCH, opened } from '../forges/scene.ts';

let github: Awaited<ReturnType<typeof startGitHub>>;
beforeAll(async () => {
  github = await startGitHub();
}, 120_000);
afterAll(() => github?.stop());
afterEach(() => expect(github.faults.splice(0)).toEqual([]));

describe('on GitHub', () => {
  it('hears a failed check run with its annotations, and no other ending', async () => {
    const { repo, watcher, sha } = await opened('github', await github.repository());
    await watcher.settle();
    for (const ending of ['success', 'cancelled', 'skipped', 'neutral'])
      repo.addCheckRun(sha, ending, ending);
    const annotation = {
      path: 'greet.js',
      start_line: 2,
      annotation_level: 'failure',
      message: 'two is undefined',
    };
    repo.addCheckRun(sha, 'build', 'failure', { title: 'One error' }, [annotation]);
    expect(await watcher.texts()).toEqual([
      expect.stringMatching(/"build".*\n\nOne error\n\ngreet.js:2: failure: two is undefined$/),
    ]);
  });

  it('asks conditionally when nothing has changed', async () => {
    const { watcher, relay } = await opened('github', await github.repository());
    await watcher.settle();
    relay.seen.length = 0;
    await watcher.survey();
    expect(relay.seen.map(({ status }) => status)).toEqual([304, 304, 304]);
  });

  it('hears a bot only if it is listed, and takes no pull request from a fork for its own', async () => {
    const { repo, watcher, forge } = await opened('github', await github.repository());
    repo.permissions.Copilot = 'write';
    await repo.comment(1, 'Consider a constant.', 'Copilot');
    expect(await watcher.texts()).toEqual([]);
    watcher.settings = { ...watcher.settings, reviewers: ['copilot'] };
    expect(await watcher.texts()).toHaveLength(1);
    repo.open('stranger', { head: BRANCH, base: 'main', title: 'Mine', body: marker('job-2') }, 2);
    expect(await forge.findPullRequest(BRANCH, marker('job-2'))).toBeNull();
  });

  it('works with a token that may not read check runs, and warns of it', async () => {
    const { repo, watcher, forge, relay } = await opened('github', await github.repository());
    relay.mischief = ({ url = '' }, response) =>
      url.includes('/check-runs') && response.writeHead(403).end('{}');
    await repo.comment(1, 'Rename it.');
    expect(await watcher.texts()).toHaveLength(1);
    expect(await forge.check()).toEqual([expect.stringContaining('cannot read Checks')]);
  });

  it('finds a change that a busy repository has pushed down the list, and keeps what it read before a limit', async () => {
    const { repo, watcher, relay } = await opened('github', await github.repository());
    await watcher.settle();
    await repo.comment(1, 'Rename it.');
    for (let n = 0; n < 150; n++) repo.open('owner', { head: 'main', base: 'main', title: 'Other' });
    watcher.stamps.set(2, null);
    relay.mischief = ({ url = '' }, response) =>
      url.endsWith('/pulls/2') && response.writeHead(429, { 'retry-after': '60' }).end();
    watcher.memory = JSON.stringify({ ...JSON.parse(watcher.memory), lastObserved: 0 });
    expect(await watcher.texts()).toEqual([expect.stringContaining('Rename it.')]);
    expect(JSON.parse(watcher.memory).pausedUntil).toBeGreaterThan(Date.now());
  });

  it('is judged by a description that can say no', () => {
    const description = new GitHubDescription();
    const route = '/repos/{owner}/{repo}/pulls';
    const ask = (method: string, query: string, body: unknown) => () =>
      description.checkRequest(method, route, new URLSearchParams(query), body);
    expect(ask('GET', 'limit=50', null)).toThrow('no parameter limit');
    expect(ask('GET', 'sort=recentupdate', null)).toThrow('allowed values');
    expect(ask('POST', '', { head: 'a' })).toThrow("required property 'base'");
    expect(() => description.answer('GET', route, 200, [{ number: 'one' }])).toThrow('must be integer');
    expect(() => description.answer('GET', route, 200, [{ merged: true }])).toThrow('no field merged');
  });
});
