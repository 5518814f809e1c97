import * as z from 'zod';
import { messageOf } from '../../specs/errors.ts';
import { ifRefused } from './api.ts';
import type { Driver } from './driver.ts';
import { checksOn, failuresIn, peopleOn } from './feedback.ts';
import { ForgeError, type Observation, type Surveyed, type Watched } from './forge.ts';
import { pull } from './shapes.ts';
import { digestOf, digestOfFailures, isStampOf, readStamp, type Stamp } from './stamp.ts';
import { rateLimited } from './transport.ts';
import { type Trust, trustIn } from './trust.ts';

const MAX_IDLE_REQUESTS = 20;
const MAX_LIST_PAGES = 10;
const MAX_OBSERVATIONS = 25;
/** A change may show in the list a while after the time that it bears. */
const OVERLAP_MS = 60_000;
const FRESH_MS = 2000;

const memoryShape = z.object({
  /** The list was read back to this time, for the pull requests in `listed`. */
  listedAt: z.number(),
  listed: z.array(z.number()),
  listTag: z.string().nullable(),
  /** Those known to have changed, each until the caller shows this stamp. It is empty until they are observed. */
  owed: z.record(z.string(), z.string()),
  /** For each pull request, the ETags of lists of checks that agreed with its stamp. */
  checkTags: z.record(z.string(), z.array(z.string().nullable())),
  /** Where the two rotations stand. */
  lastProbed: z.number(),
  lastObserved: z.number(),
  pausedUntil: z.number(),
});
type Memory = z.output<typeof memoryShape>;

/**
 * One look at a repository. Whatever people do moves a pull request to the top of the forge's list, so one request
 * finds it. A check moves nothing, so the requests that are left go round the commits, a few each time.
 */
export class Survey {
  readonly #driver: Driver;
  readonly #trust: Trust;
  readonly #reviewers: string;
  readonly #memory: Memory;
  readonly #numbers: number[];
  /** Of those that are not known to have changed. */
  readonly #stamps = new Map<number, Stamp>();
  readonly #lastRequest: number;

  constructor(driver: Driver, reviewers: string[], watched: Watched[], memory: unknown) {
    this.#driver = driver;
    this.#trust = trustIn(driver, reviewers);
    this.#reviewers = digestOf(reviewers);
    this.#numbers = watched.map(({ number }) => number);
    this.#lastRequest = driver.api.requests + MAX_IDLE_REQUESTS;
    const last = memoryShape.safeParse(memory).data ?? blankMemory();
    this.#memory = { ...last, owed: {}, checkTags: {} };
    for (const { number, stamp: text } of watched) {
      const stamp = readStamp(text);
      const isOwed = (last.owed[number] ?? text) !== text;
      if (!stamp || isOwed || stamp.isFresh || stamp.reviewers !== this.#reviewers) this.#owe(number);
      else {
        this.#stamps.set(number, stamp);
        const tags = last.checkTags[number];
        if (tags) this.#memory.checkTags[number] = tags;
      }
    }
  }

  async run(): Promise<Surveyed> {
    const memory = this.#memory;
    const result: Surveyed = { observations: [], unread: [], memory };
    if (this.#numbers.length === 0) return { ...result, memory: { ...memory, listed: [] } };
    if (Date.now() < memory.pausedUntil) throw rateLimited(memory.pausedUntil);
    await this.#readList();
    await this.#probeChecks();
    const owed = inTurn(Object.keys(memory.owed).map(Number), memory.lastObserved);
    for (const number of owed.slice(0, MAX_OBSERVATIONS)) {
      try {
        const observation = await this.#observe(number);
        result.observations.push(observation);
        memory.owed[number] = observation.stamp;
      } catch (error) {
        if (!isAboutOne(error)) {
          // What has been read is kept, or a tight rate limit would be spent on the same few for ever.
          if (!(error instanceof ForgeError) || result.observations.length === 0) throw error;
          memory.pausedUntil = error.retryAt ?? 0;
          break;
        }
        result.unread.push({ number, why: messageOf(error) });
      }
      memory.lastObserved = number;
    }
    return result;
  }

  #owe(number: number) {
    this.#memory.owed[number] = '';
    this.#stamps.delete(number);
    delete this.#memory.checkTags[number];
  }

  /** One that the last survey did not watch may have changed at any time since its stamp. */
  async #readList() {
    const { api, recentPulls } = this.#driver;
    const memory = this.#memory;
    const listed = new Set(memory.listed);
    const unseen = new Map(
      [...this.#stamps].map(([number, { updatedAt }]) => [
        number,
        listed.has(number) ? memory.listedAt : updatedAt,
      ]),
    );
    const etag = [...unseen.keys()].every((number) => listed.has(number)) ? memory.listTag : null;
    let pages = 0;
    for await (const page of api.pages(recentPulls, etag)) {
      if (++pages === 1) {
        memory.listedAt = page.at - OVERLAP_MS;
        memory.listTag = page.etag;
      }
      for (const found of page.items ?? []) {
        const { number } = found.pullRequest;
        const stamp = this.#stamps.get(number);
        if (stamp && !isStampOf(stamp, found)) this.#owe(number);
        unseen.delete(number);
      }
      const reached = page.items?.at(-1)?.updatedAt ?? Number.NEGATIVE_INFINITY;
      for (const [number, since] of unseen) if (reached < since) unseen.delete(number);
      if (unseen.size === 0 || pages === MAX_LIST_PAGES) break;
    }
    for (const number of unseen.keys()) this.#owe(number);
    memory.listed = this.#numbers;
  }

  /** Checks mostly follow a push, so a third of the turns go to those that changed last. */
  async #probeChecks() {
    const { api, checkLists } = this.#driver;
    const cost = checkLists('').length;
    const turnsLeft = () => Math.floor((this.#lastRequest - api.requests) / cost);
    const open = [...this.#stamps].filter(([, { state }]) => state === 'open');
    const byAge = open.sort(([a, x], [b, y]) => y.updatedAt - x.updatedAt || b - a).map(([number]) => number);
    const newest = byAge.splice(0, Math.floor(turnsLeft() / 3));
    for (const number of [...newest, ...inTurn(byAge, this.#memory.lastProbed)]) {
      if (turnsLeft() <= 0) return;
      if (!newest.includes(number)) this.#memory.lastProbed = number;
      if (await this.#haveChecksChanged(number)) this.#owe(number);
    }
  }

  async #haveChecksChanged(number: number): Promise<boolean> {
    const stamp = this.#stamps.get(number);
    const tags = this.#memory.checkTags[number] ?? [];
    for (const [index, list] of this.#driver.checkLists(stamp?.headSha ?? '').entries()) {
      const found = await failuresIn(this.#driver, list, tags[index]).catch(ifBroken);
      if (found === 'broken' || (found && digestOfFailures(found.failed) !== stamp?.failures[index]))
        return true;
      if (found) tags[index] = found.etag;
    }
    if (tags.some(Boolean)) this.#memory.checkTags[number] = tags;
    return false;
  }

  /** The pull request is read first, so that whatever happens meanwhile outdates the stamp. */
  async #observe(number: number): Promise<Observation> {
    const driver = this.#driver;
    const answer = await driver.api.getTimed(`/pulls/${number}`, pull).catch(ifRefused([404, 410], null));
    if (!answer) {
      const cause = `pull request ${number} is gone from ${driver.api.repo}`;
      throw new ForgeError('refused', `${cause}; mark its issue done or cancelled`, { status: 404 });
    }
    const { pullRequest, headSha, updatedAt } = answer.value;
    const { state } = pullRequest;
    const isOpen = state === 'open';
    const people = isOpen ? await peopleOn(driver, number, this.#trust) : [];
    const lists = [];
    for (const list of isOpen ? driver.checkLists(headSha) : [])
      lists.push((await failuresIn(driver, list))?.failed ?? []);
    const stamp: Stamp = {
      updatedAt,
      headSha,
      state,
      failures: lists.map(digestOfFailures),
      reviewers: this.#reviewers,
      isFresh: isOpen && Math.abs(answer.at - updatedAt) < FRESH_MS,
    };
    const feedback = [...people, ...(await checksOn(headSha, lists.flat()))];
    return { pullRequest, headSha, stamp: JSON.stringify(stamp), feedback };
  }
}

/** The forge answers, and asks for no pause, so other pull requests may well be read. */
function isAboutOne(error: unknown): boolean {
  return error instanceof ForgeError && error.status !== null && error.retryAt === null;
}

/** It is left for that pull request's observation to report. */
function ifBroken(error: unknown): 'broken' {
  if (isAboutOne(error)) return 'broken';
  throw error;
}

/** In rising order, starting after `last` and going round. */
function inTurn(numbers: number[], last: number): number[] {
  return numbers.toSorted((a, b) => Number(a <= last) - Number(b <= last) || a - b);
}

function blankMemory(): Memory {
  return {
    listedAt: 0,
    listed: [],
    listTag: null,
    owed: {},
    checkTags: {},
    lastProbed: 0,
    lastObserved: 0,
    pausedUntil: 0,
  };
}
