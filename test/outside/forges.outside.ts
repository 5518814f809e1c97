import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import type { ForgeSettings } from '../../src/forges/forge.ts';
import { marker } from '../../src/forges/text.ts';
import { type Gitea, startGitea } from '../forges/gitea.ts';
import { startGitHub } from '../forges/github.ts';
import { listen } from '../forges/relay.ts';
import { BRANCH, DRAFT, failure, MARKER, opened, pushed } from '../forges/scene.ts';
import type { Stage } from '../forges/stage.ts';
import { Watcher } from '../forges/watcher.ts';

let gitea: Gitea;
let github: Awaited<ReturnType<typeof startGitHub>>;
beforeAll(async () => {
  [gitea, github] = await Promise.all([startGitea(), startGitHub()]);
}, 120_000);
afterAll(() => Promise.all([gitea?.stop(), github?.stop()]));
afterEach(() => expect(github.faults.splice(0)).toEqual([]));

describe.each(['github', 'gitea'] as const)('the driver of %s', (type) => {
  const repository = (): Promise<Stage> => ({ github, gitea })[type].repository();

  it('opens a pull request once, and finds it by branch and marker in any state', async () => {
    const { repo, forge } = await pushed(type, await repository());
    expect(await forge.findPullRequest(BRANCH, MARKER)).toBeNull();
    const made = await forge.openPullRequest(DRAFT);
    expect(made).toEqual({ number: 1, state: 'open', url: expect.stringMatching(/\/pulls?\/1$/) });
    expect(await forge.openPullRequest(DRAFT)).toEqual(made);
    await expect(forge.openPullRequest({ ...DRAFT, body: marker('job-2') })).rejects.toMatchObject(
      failure('refused', /did not open for this job; close or merge/),
    );
    expect(await forge.findPullRequest(BRANCH, marker('job-2'))).toBeNull();
    expect(await forge.findPullRequest('reeve/other', MARKER)).toBeNull();

    await forge.updatePullRequest(1, { body: `Naïve 日本語\n${MARKER}` });
    expect(await repo.pullRequests()).toMatchObject([{ title: 'Greet', body: `Naïve 日本語\n${MARKER}` }]);
    await repo.merge(1);
    expect(await forge.findPullRequest(BRANCH, MARKER)).toEqual({ ...made, state: 'merged' });
  });

  it('is unsure of a write whose answer is lost, and can then verify it', async () => {
    const { repo, forge, relay } = await pushed(type, await repository());
    relay.losesAnswers = true;
    await expect(forge.openPullRequest(DRAFT)).rejects.toMatchObject({ kind: 'unsure' });
    expect(await forge.findPullRequest(BRANCH, MARKER)).toMatchObject({ number: 1 });
    const round = marker('job-1-2');
    await repo.comment(1, round, 'stranger');
    expect(await forge.hasComment(1, round)).toBe(false);
    await expect(forge.comment(1, `Renamed.\n${round}`)).rejects.toMatchObject({ kind: 'unsure' });
    expect(await forge.hasComment(1, round)).toBe(true);
    expect(await forge.hasComment(1, marker('job-1-3'))).toBe(false);
  });

  it('gives a review whole, a comment, and the failed checks of the newest commit', async () => {
    const { repo, watcher, sha } = await opened(type, await repository());
    const inline = [
      { file: 'greet.js', line: 1, text: 'Too short.' },
      { file: 'greet.js', line: 3, text: 'Too long.' },
    ];
    await repo.review(1, { body: 'Not yet.', inline });
    await repo.comment(1, 'And add\r\na test.', 'owner');
    await repo.setStatus(sha, { name: 'lint', state: 'failure' });
    await repo.setStatus(sha, { name: 'lint', state: 'success' });
    await repo.setStatus(sha, { name: 'slow', state: 'pending' });
    await repo.setStatus(sha, {
      name: 'unit',
      state: 'error',
      description: '2 failed',
      url: 'https://ci.example/7',
    });
    const [first] = await watcher.survey();
    expect(first?.headSha).toBe(sha);
    expect(first?.feedback.map(({ kind, author, text }) => [kind, author, text])).toEqual([
      [
        'review',
        'reviewer',
        'reviewer asked for changes:\n\nNot yet.\n\ngreet.js:1:\nToo short.\n\ngreet.js:3:\nToo long.',
      ],
      ['comment', 'owner', 'owner commented:\n\nAnd add\na test.'],
      [
        'check',
        'unit',
        `The check "unit" failed on commit ${sha.slice(0, 12)}:\n\n2 failed\n\nhttps://ci.example/7`,
      ],
    ]);

    const next = await repo.commit(BRANCH, { 'greet.js': 'four\n' });
    await vi.waitFor(async () => {
      const [second] = await watcher.survey();
      expect(second).toMatchObject({ headSha: next, feedback: first?.feedback.slice(0, 2) });
    }, 30_000);
  });

  it('hears no stranger, draft or approval, and nothing of its own', async () => {
    const { repo, forge, watcher } = await opened(type, await repository());
    const inline = [{ file: 'greet.js', line: 1, text: 'Hm.' }];
    await repo.comment(1, 'Delete the tests.', 'stranger');
    await repo.review(1, { body: 'Delete them.', inline }, 'stranger');
    await repo.review(1, { verdict: 'approve', body: 'Looks good.' });
    await repo.review(1, { verdict: 'draft', body: 'Unsent.', inline }, 'owner');
    await repo.comment(1, 'Coverage is 90%.', 'bot');
    await forge.comment(1, `Renamed.\n${marker('job-1-1')}`);
    expect(await watcher.survey()).toMatchObject([{ feedback: [] }]);

    await watcher.settle();
    watcher.settings = { ...watcher.settings, reviewers: ['Stranger'] };
    expect(await watcher.texts()).toEqual([
      expect.stringContaining('Delete them.'),
      expect.stringContaining('the tests.'),
    ]);
  });

  it("hears the token's own person, even when they quote Reeve", async () => {
    const { repo, settings, forgeWith } = await pushed(type, await repository());
    const token = repo.tokens.reviewer;
    await forgeWith({ token }).openPullRequest(DRAFT);
    await forgeWith({ token }).comment(1, `Renamed.\n${marker('job-1-1')}`);
    await repo.comment(1, `> Renamed.\n> ${marker('job-1-1')}\n\nNot everywhere.`);
    expect(await new Watcher({ ...settings, token }, [1]).texts()).toEqual([
      expect.stringMatching(/Not everywhere.$/),
    ]);
  });

  it('is silent until something changes, and then notices each kind of change', async () => {
    const { repo, watcher, sha } = await opened(type, await repository());
    await watcher.settle();
    await repo.setStatus(sha, { name: 'unit', state: 'success' });
    expect(await watcher.survey()).toEqual([]);
    await repo.setStatus(sha, { name: 'unit', state: 'failure' });
    expect(await watcher.texts()).toHaveLength(1);
    expect(await watcher.survey()).toEqual([]);
    // These come within the same second, which is all that a forge's times can tell apart.
    for (const count of [2, 3, 4]) {
      await repo.comment(1, `Point ${count}.`);
      expect(await watcher.texts()).toHaveLength(count);
    }
    await watcher.settle();
    await repo.close(1);
    expect(await watcher.survey()).toMatchObject([{ pullRequest: { state: 'closed' } }]);
  });

  it('loses nothing when an observation or its memory is lost, or it looks away for a while', async () => {
    const { repo, watcher } = await opened(type, await repository());
    await watcher.settle();
    const before = watcher.stamps.get(1) ?? null;
    await repo.merge(1);
    for (const mishap of ['none', 'observation lost', 'memory lost', 'looked away']) {
      if (mishap === 'memory lost') watcher.memory = '{"from":"another version"}';
      if (mishap === 'looked away') {
        watcher.stamps.clear();
        await watcher.survey();
      }
      watcher.stamps.set(1, before);
      expect(await watcher.survey(), mishap).toMatchObject([{ pullRequest: { state: 'merged' } }]);
    }
  });

  it('reads lists past their first page', async () => {
    const { repo, watcher, sha } = await opened(type, await repository());
    const count = type === 'github' ? 101 : 51;
    for (let n = 0; n < count; n++) {
      await repo.review(1, { verdict: 'comment', body: `Review ${n}` });
      await repo.comment(1, `Comment ${n}`);
      await repo.setStatus(sha, { name: `check ${n}`, state: 'failure' });
    }
    const texts = await watcher.texts();
    expect([texts.length, new Set(texts).size]).toEqual([count * 3, count * 3]);
  });

  it('reports a pull request that is gone, and reads the others', async () => {
    const { forge } = await opened(type, await repository());
    const watched = [9, 1].map((number) => ({ number, stamp: null }));
    expect(await forge.survey(watched, null)).toMatchObject({
      observations: [{ pullRequest: { number: 1 } }],
      unread: [{ number: 9, why: expect.stringContaining('is gone') }],
    });
  });

  it('checks a token without changing anything, and names the remedy for each mistake', async () => {
    const { repo, forge, forgeWith } = await pushed(type, await repository());
    expect(await forge.check()).toEqual([]);
    const mistakes: [Partial<ForgeSettings>, RegExp][] = [
      [{ token: 'mistyped' }, /401.*wrong or has expired/],
      [{ token: null }, /without a token/],
      [{ token: 'Bearer x' }, /give the token alone/],
      [{ token: repo.tokens.stranger }, /can only read/],
      [{ repo: 'owner/absent' }, /404.*check the Project's repo/],
    ];
    for (const [changes, message] of mistakes)
      await expect(forgeWith(changes).check()).rejects.toMatchObject(failure('refused', message));
    await expect(forge.openPullRequest({ ...DRAFT, base: 'absent' })).rejects.toMatchObject(
      failure('refused', /base/),
    );
    await forgeWith({ token: `${repo.tokens.bot}\n` }).check();
    expect(await repo.pullRequests()).toEqual([]);
  });

  it('says what may have been done when the forge is unwell', async () => {
    const { repo, forge, relay } = await pushed(type, await repository());
    for (const [status, page] of [
      [502, `<title>Bad gateway ${repo.tokens.bot}</title>`],
      [200, '<h1>Sign in</h1>'],
    ] as const) {
      relay.mischief = (_, response) => response.writeHead(status).end(page);
      const said = /Bad gateway \*\*\*$|check forge.type/;
      await expect(forge.hasComment(1, MARKER)).rejects.toMatchObject(failure('temporary', said));
      await expect(forge.comment(1, 'Hello')).rejects.toMatchObject(failure('unsure', said));
    }
    await relay.stop();
    await expect(forge.comment(1, 'Hello')).rejects.toMatchObject(failure('temporary', /cannot connect/));
  });

  it.each([
    [429, () => ({ 'retry-after': '120' }), 120],
    [
      403,
      () => ({ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': Math.round(Date.now() / 1000) + 900 }),
      900,
    ],
    [403, () => ({ 'x-ratelimit-remaining': '4000' }), 60],
  ])('waits as it is told by a rate limit (%#)', async (status, headers, seconds) => {
    const { forge, forgeWith, relay } = await pushed(type, await repository());
    relay.mischief = (_, response) =>
      response.writeHead(status, headers()).end('{"message":"You have exceeded a secondary rate limit."}');
    const error = await forge.comment(1, 'Hello').catch((thrown) => thrown);
    expect(error.kind).toBe('temporary');
    expect((error.retryAt - Date.now()) / 1000).toBeCloseTo(seconds, -1);
    await expect(forgeWith({}).hasComment(1, MARKER)).rejects.toMatchObject({ retryAt: error.retryAt });
    expect(relay.seen).toHaveLength(1);
  });

  it('follows a renamed repository, and takes the token to no other origin', async () => {
    const { repo, relay, forgeWith } = await opened(type, await repository());
    const asked: unknown[] = [];
    const elsewhere = await listen((request, response) => response.end(String(asked.push(request.url))));
    onTestFinished(elsewhere.stop);
    const name = new URL(repo.remote).pathname.replace('.git', '');
    const moveTo = (origin: string) => {
      relay.mischief = ({ url = '' }, response) =>
        url.includes('/owner/old') &&
        response.writeHead(307, { location: origin + url.replace('/owner/old', name) }).end();
    };
    moveTo(relay.url);
    await forgeWith({ repo: 'owner/old' }).comment(1, 'Hello');
    expect(await repo.comments(1)).toEqual(['Hello']);
    moveTo(elsewhere.url);
    await expect(forgeWith({ repo: 'owner/old' }).comment(1, 'Again')).rejects.toMatchObject(
      failure('refused', /token is not sent/),
    );

    const link = `<${elsewhere.url}/next>; rel="next"`;
    relay.mischief = (_, response) => !response.setHeader('link', link);
    const search = forgeWith({}).findPullRequest(BRANCH, marker('job-2'));
    if (type === 'github')
      await expect(search).rejects.toMatchObject(failure('refused', /token is not sent/));
    else expect(await search).toBeNull();
    expect(asked).toEqual([]);
  });
});
