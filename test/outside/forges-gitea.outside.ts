import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { inert, inertLine } from '../../src/forges/text.ts';
import { type Gitea, startGitea } from '../forges/gitea.ts';
import { DRAFT, failure, opened, pushed } from '../forges/scene.ts';
import { Watcher } from '../forges/watcher.ts';

let gitea: Gitea;
beforeAll(async () => {
  gitea = await startGitea();
}, 120_000);
afterAll(() => gitea?.stop());

describe('on Gitea', () => {
  it("does not take an organisation's readers for writers, though it can assign them", async () => {
    const { repo, watcher, forge } = await opened('gitea', await gitea.repository({ organisation: 'acme' }));
    await repo.comment(1, 'From a reader.', 'stranger');
    await repo.review(1, { body: 'From a reader.' }, 'stranger');
    await repo.comment(1, 'From a writer.');
    expect(await watcher.texts()).toEqual([]);
    expect(await forge.check()).toEqual([expect.stringContaining('list your people in reviewers')]);
    const heard = [expect.stringContaining('From a writer.')];
    expect(await new Watcher({ ...watcher.settings, reviewers: ['reviewer'] }, [1]).texts()).toEqual(heard);

    await repo.review(1, { body: 'No.' });
    expect(await watcher.texts()).toEqual([expect.stringContaining('No.'), ...heard]);
  });

  it('hears every member of an organisation whose teams all write', async () => {
    const { repo, watcher, forge } = await opened(
      'gitea',
      await gitea.repository({ organisation: 'writers' }),
    );
    const teams = await gitea.api('owner', 'GET', '/orgs/writers/teams');
    await gitea.api(
      'owner',
      'DELETE',
      `/teams/${teams.find(({ name }: { name: string }) => name === 'strangers').id}`,
    );
    await repo.comment(1, 'From a writer.');
    expect(await watcher.texts()).toHaveLength(1);
    expect(await forge.check()).toEqual([]);
  });

  it('keeps a refusal that a second one follows, and drops one that is dismissed', async () => {
    const { repo, watcher } = await opened('gitea', await gitea.repository());
    for (const body of ['First.', 'Second.']) await repo.review(1, { body });
    await repo.review(1, { body: 'Mistaken.' }, 'owner');
    const { id } = (await gitea.api('owner', 'GET', `${repo.path}/pulls/1/reviews`)).at(-1);
    await gitea.api('owner', 'POST', `${repo.path}/pulls/1/reviews/${id}/dismissals`, {
      message: 'Never mind.',
    });
    expect(await watcher.texts()).toEqual([
      expect.stringContaining('First.'),
      expect.stringContaining('Second.'),
    ]);
  });

  it('judges a reply in a review by its own author', async () => {
    const { repo, watcher, relay } = await opened('gitea', await gitea.repository());
    await repo.review(1, { body: 'No.', inline: [{ file: 'greet.js', line: 2, text: 'Why?' }] });
    const [{ id }] = await gitea.api('owner', 'GET', `${repo.path}/pulls/1/reviews`);
    const [first] = await gitea.api('owner', 'GET', `${repo.path}/pulls/1/reviews/${id}/comments`);
    // Only Gitea's pages can reply, and not its API.
    const replies = ['stranger', 'reviewer'].map((login, n) => ({
      ...first,
      id: first.id + 1 + n,
      body: `By ${login}.`,
      user: { id: 9, login },
    }));
    relay.mischief = ({ url = '' }, response) =>
      url.endsWith(`/reviews/${id}/comments`) && response.end(JSON.stringify([first, ...replies]));
    expect(await watcher.texts()).toEqual([
      'reviewer asked for changes:\n\nNo.\n\ngreet.js:2:\nWhy?',
      'reviewer replied at greet.js:2:\nBy reviewer.',
    ]);
  });

  it.each([[['read:repository', 'write:issue']], [['write:repository']]])(
    'refuses a token with only %s',
    async (scopes) => {
      const { forgeWith } = await pushed('gitea', await gitea.repository());
      const token = await gitea.tokenOf('bot', scopes);
      await expect(forgeWith({ token }).check()).rejects.toMatchObject(
        failure('refused', /403.*write:repository and write:issue/),
      );
    },
  );

  it('mentions nobody and closes nothing with inert text, as it does with the same text raw', async () => {
    const repo = await gitea.repository();
    const { forge } = await pushed('gitea', repo);
    const issues = [];
    for (const title of ['Inert', 'Raw'])
      issues.push((await gitea.api('owner', 'POST', `${repo.path}/issues`, { title })).number);
    const words = (number: number, who: string) =>
      `Fixes #${number}\n\n**closes** #${number}, resolves ${repo.remote.replace('.git', '')}/issues/${number} and thanks @${who}`;
    await repo.commit('reeve/raw', { 'raw.txt': 'raw\n' });
    const drafts = [
      { ...DRAFT, title: inertLine(words(issues[0], 'stranger')), body: inert(words(issues[0], 'stranger')) },
      { ...DRAFT, branch: 'reeve/raw', body: words(issues[1], 'owner') },
    ];
    const mentions = async (who: 'stranger' | 'owner') =>
      (await gitea.api(who, 'GET', `${repo.path}/issues?state=all&mentioned_by=${who}`)).length;
    for (const draft of drafts) await repo.merge((await forge.openPullRequest(draft)).number);
    const states = await Promise.all(
      issues.map(async (number) => (await gitea.api('owner', 'GET', `${repo.path}/issues/${number}`)).state),
    );
    expect([states, await mentions('stranger'), await mentions('owner')]).toEqual([['open', 'closed'], 0, 1]);
  });
});
