import {
  type Effect,
  type ProjectSite,
  Setback,
  type Sighting,
  type Taken,
  type Work,
} from '../../../reconciler/delivery/project-site.ts';
import type { Delivery } from '../../../state/tables/job-deliveries.ts';
import type { World } from '../world.ts';
import { type Commit, contains, type Pull, Remote, type Tree, union } from './remote.ts';

const LATEST_MS = 20_000;

/** What may become of a request while the faults last. A push is atomic, and is never late. */
export const MISHAPS = ['is refused', 'is lost on the way', 'fails after the effect', 'lands late'] as const;

/** A push that reached the remote, with what was true at that moment. */
export interface Push {
  jobId: string;
  commit: Commit;
  replaced: Commit | undefined;
  base: Commit;
  /** The look that its commit was made after found the job's work merged. */
  followsMerge: boolean;
  /** Reeve knew that the job had a branch, and somebody had deleted that. */
  revives: boolean;
}

/** The one project of a seed: its remote, the jobs' clones, and the unreliable way between them. */
export class Project {
  readonly remote = new Remote();
  readonly clones = new Map<string, Tree>();
  readonly pushes: Push[] = [];
  readonly hasForge: boolean;
  mishapRate: number;
  downUntil = 0;
  readonly #world: World;
  readonly #afterMerge = new WeakSet<Sighting | Commit>();
  #late: { at: number; land(): void }[] = [];

  constructor(world: World) {
    this.#world = world;
    this.hasForge = world.dice.chance(0.8);
    this.mishapRate = world.dice.pick([0.1, 0.3, 0.5]);
  }

  /** The forge's time runs on when the machine's clock is set back. */
  clockGoesBack(ms: number): void {
    for (const request of this.#late) request.at -= ms;
  }

  landLateRequests(): void {
    const { now } = this.#world;
    for (const { at, land } of this.#late) if (at <= now) land();
    this.#late = this.#late.filter(({ at }) => at > now);
  }

  /** Before a run, its job's clone is made or brought up to date. */
  prepareClone({ jobId, branch, mergesBase }: Delivery): Tree {
    const { base, branches } = this.remote;
    const tip = branches.get(branch);
    const clone = union(this.clones.get(jobId) ?? base, ...(tip ? [tip] : []), ...(mergesBase ? [base] : []));
    this.clones.set(jobId, clone);
    return clone;
  }

  isMerged(jobId: string): boolean {
    const { merged, base, pulls } = this.remote;
    if (pulls.some((pull) => pull.jobId === jobId && pull.state !== 'closed')) return merged.has(jobId);
    return this.pushes.some((push) => push.jobId === jobId && contains(base, push.commit));
  }

  /** `pause` gives the rest of the world a turn, and never returns if the courier dies meanwhile. */
  siteFor(pause: () => Promise<void>): ProjectSite {
    const { remote } = this;
    const ask = async <T>(question: () => T): Promise<T> => {
      await pause();
      this.landLateRequests();
      if (this.#world.now < this.downUntil) throw new Setback('temporary', 'the remote is down');
      const answer = question();
      await pause();
      return answer;
    };
    const effect = (what: string, land: () => void, hasHappened: () => boolean): Effect => ({
      async send() {
        const setback = await ask(() => send(what, land));
        if (setback) throw setback;
      },
      hasHappened: () => ask(hasHappened),
    });
    const send = this.#send.bind(this);
    const pullOf = ({ jobId }: Delivery) => remote.pulls.find((pull) => pull.jobId === jobId);
    const forge: ProjectSite['forge'] = {
      open: (work) =>
        effect(
          'a pull request',
          () => this.#open(work.delivery),
          () => pullOf(work.delivery) !== undefined,
        ),
      find: (delivery) => ask(() => publicPart(pullOf(delivery)) ?? null),
      describe: async () => {},
      answer({ delivery: { round } }, number) {
        const { answers } = remote.pulls[number - 1] as Pull;
        return effect(
          'a comment',
          () => answers.push(round),
          () => answers.includes(round),
        );
      },
    };
    return {
      look: (deliveries, memory) =>
        ask(() => ({ sightings: deliveries.map((each) => this.#see(each)), memory })),
      take: async (work, sighting) => this.#take(work, sighting),
      push: ({ delivery }, sha, replaces) =>
        effect(
          'a push',
          () => this.#push(delivery, sha, replaces),
          () => remote.branches.get(delivery.branch)?.history.has(sha) ?? false,
        ),
      notePushed: async ({ job }, sha) => void this.clones.get(job.id)?.history.add(sha),
      forge: this.hasForge ? forge : null,
    };
  }

  #send(what: string, land: () => void): Setback | undefined {
    const world = this.#world;
    const mishap = world.dice.chance(this.mishapRate) ? world.dice.pick(MISHAPS) : 'works';
    world.note(`the remote gets ${what}, which ${mishap}`);
    world.count(`request ${mishap}`);
    if (mishap === 'is refused') return new Setback(world.dice.pick(['refused', 'temporary']), 'HTTP 403');
    if (mishap === 'lands late' && what !== 'a push')
      this.#late.push({ at: world.now + world.dice.between(1, LATEST_MS), land });
    else if (mishap !== 'is lost on the way') land();
    return mishap === 'works' ? undefined : new Setback('unsure', 'timed out');
  }

  #open({ jobId, branch }: Delivery): void {
    const { pulls, branches } = this.remote;
    const number = pulls.length + 1;
    const state = branches.has(branch) ? 'open' : 'closed';
    pulls.push({ number, url: `pull/${number}`, state, jobId, branch, feedback: [], answers: [] });
  }

  #push({ jobId, branch, pushed }: Delivery, sha: string, replaces: string | null): void {
    const { branches, commits, pushers, deleted, base } = this.remote;
    const [replaced, commit] = [branches.get(branch), commits.get(sha) as Commit];
    if (replaced?.history.has(sha)) return;
    if ((replaced?.sha ?? null) !== replaces) throw new Setback('stale', `${branch} has moved`);
    const revives = !replaced && pushed !== null && deleted.has(jobId);
    this.pushes.push({ jobId, commit, replaced, base, revives, followsMerge: this.#afterMerge.has(commit) });
    branches.set(branch, commit);
    pushers.set(branch, jobId);
  }

  /** As the real look does, it reports only on what has moved since `seen`. */
  #see({ jobId, branch, pushed, seen, pullRequest, ending }: Delivery): Sighting {
    const { remote } = this;
    const { base } = remote;
    const tip = remote.branches.get(branch)?.sha ?? null;
    const hasMoved = seen?.baseSha !== base.sha || seen?.tip !== tip;
    const change = pushed && remote.commits.get(tip ?? seen?.tip ?? pushed);
    const isInBase = !!change && !pullRequest && (hasMoved || ending === 'merged') && contains(base, change);
    const conflicts = pushed && hasMoved && !isInBase && remote.conflicts(branch) ? ['file'] : [];
    const pull = remote.pulls.find(({ number }) => number === pullRequest?.number);
    const stamp = `${pull?.state} ${pull?.feedback.length}`;
    const hasNews = pull && (stamp !== seen?.stamp || tip !== seen.tip);
    const news = hasNews && { pullRequest: publicPart(pull), stamp, feedback: [...pull.feedback] };
    const sighting = { base: 'main', baseSha: base.sha, tip, isInBase, conflicts, feedback: [], ...news };
    if (isInBase || (pull && remote.merged.has(jobId))) this.#afterMerge.add(sighting);
    return sighting;
  }

  #take({ job, delivery }: Work, sighting: Sighting): Taken {
    const { remote } = this;
    const own = this.clones.get(job.id);
    if (!own) return { type: 'refused', why: 'The clone is gone.' };
    const [base, tip] = [sighting.baseSha, sighting.tip].map((sha) => remote.commits.get(String(sha)));
    const clone = union(own, ...(tip ? [tip] : []));
    this.clones.set(job.id, clone);
    if (contains(((delivery.pushed && tip) || base) as Commit, clone)) return { type: 'unchanged' };
    if (this.#world.dice.chance(0.15)) {
      this.#world.count('check failed');
      return { type: 'refused', why: 'A check failed.', checks: [{ command: 'test', failure: 'exit 1' }] };
    }
    const commit = remote.commit(clone);
    if (this.#afterMerge.has(sighting)) this.#afterMerge.add(commit);
    return { type: 'commit', sha: commit.sha, replaces: sighting.tip, checks: [] };
  }
}

const publicPart = (pull?: Pull) => pull && { number: pull.number, url: pull.url, state: pull.state };
