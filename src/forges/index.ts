import * as z from 'zod';
import { addressOf } from './address.ts';
import { ifRefused } from './api.ts';
import type { Driver } from './driver.ts';
import { type Draft, type Forge, ForgeError, type ForgeSettings, type PullRequest } from './forge.ts';
import { gitea } from './gitea.ts';
import { github } from './github.ts';
import { pull, remark, repository } from './shapes.ts';
import { Survey } from './survey.ts';
import { markersIn } from './text.ts';

const MAX_SEARCHED_PULLS = 500;

/** Makes no request. It throws a refusal if the forge's address or the repository's name cannot be worked out. */
export function openForge(settings: ForgeSettings): Forge {
  const driver = { github, gitea }[settings.type](addressOf(settings), settings);
  const { api } = driver;
  return {
    check: () => check(driver, settings),
    findPullRequest: (branch, marker) => find(driver, branch, [marker]),
    openPullRequest: (draft) => open(driver, draft),
    async updatePullRequest(number, { body }) {
      await api.write('PATCH', `/pulls/${number}`, { body }, pull);
    },
    async comment(number, body) {
      await api.write('POST', `/issues/${number}/comments`, { body }, remark);
    },
    hasComment: (number, marker) => hasComment(driver, number, marker),
    survey: (watched, memory) => new Survey(driver, settings.reviewers, watched, memory).run(),
  };
}

async function check(driver: Driver, { token, reviewers }: ForgeSettings): Promise<string[]> {
  const { api } = driver;
  const refusal = (message: string) => new ForgeError('refused', message);
  if (!token?.trim()) throw refusal('pull requests cannot be opened without a token; give the Project one');
  const found = await api.get('', repository);
  if (found.archived) throw refusal(`${api.repo} is archived; unarchive it`);
  if (found.has_pull_requests === false)
    throw refusal(`${api.repo} has pull requests turned off; turn them on`);
  // The token of a GitHub App is shown as having no permission at all, whatever it has.
  if (found.permissions?.pull && !found.permissions.push)
    throw refusal(`the token's account can only read ${api.repo}; give it write access`);
  // A token may have less than its account. A branch cannot be merged into itself, so this opens nothing.
  const itself = { head: found.default_branch, base: found.default_branch, title: 'A test of the token' };
  await api.write('POST', '/pulls', itself, z.unknown()).catch(ifRefused([422], null));
  return driver.check(found, reviewers);
}

/** Anyone can copy a marker into a pull request from a fork, so only the repository's own branches count. */
async function find(driver: Driver, branch: string, markers: string[]): Promise<PullRequest | null> {
  let searched = 0;
  for await (const { items } of driver.api.pages(driver.pullsOf(branch))) {
    const ours = (items ?? [])
      .filter((each) => each.branch === branch && !each.isFromFork)
      .filter(({ body }) => markers.some((marker) => body.includes(marker)))
      .map(({ pullRequest }) => pullRequest);
    const found = ours.findLast(({ state }) => state !== 'closed') ?? ours.at(-1);
    if (found) return found;
    searched += items?.length ?? 0;
    if (searched >= MAX_SEARCHED_PULLS) break;
  }
  return null;
}

/** An earlier request whose answer was lost may arrive after the search that found nothing. */
async function open(driver: Driver, { branch, base, title, body }: Draft): Promise<PullRequest> {
  try {
    return (await driver.api.write('POST', '/pulls', { head: branch, base, title, body }, pull)).pullRequest;
  } catch (error) {
    if (!(error instanceof ForgeError && /pull request already exists/i.test(error.message))) throw error;
    const found = await find(driver, branch, markersIn(body));
    if (found) return found;
    const cause = `${branch} already has a pull request that Reeve did not open for this job`;
    throw new ForgeError('refused', `${cause}; close or merge that one`);
  }
}

/** Reeve's account is the one that opened the pull request, unless the token has changed hands since. */
async function hasComment(driver: Driver, number: number, marker: string) {
  const marked = (await driver.comments(number)).filter(({ body }) => markersIn(body).includes(marker));
  if (marked.length === 0) return false;
  const { author } = await driver.api.get(`/pulls/${number}`, pull);
  const canWrite = driver.writers();
  for (const { user } of marked) if (user.login === author.login || (await canWrite(user.login))) return true;
  return false;
}
