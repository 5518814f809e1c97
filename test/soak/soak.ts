import { setTimeout as sleep } from 'node:timers/promises';
import type { FleetStatus } from '../../src/views/status.ts';
import { Dice } from '../simulation/dice.ts';
import { until } from '../support/index.ts';
import { breachesIn } from './audit.ts';
import { Author, isDelivered } from './author.ts';
import { LEASE_SEC } from './engines.ts';
import { countsOf, gatherEvidence, NOTES, type Stage, type Witnesses } from './evidence.ts';
import { Operator } from './operator.ts';
import { Reconcilers } from './reconcilers.ts';
import { killHost, lookAround, strike } from './victims.ts';

/** A kill can cure a hang, so storms are kept short, and each is followed by a calm that would show one. */
const KILLS_PER_STORM = 100;
const KILLS_PER_DATABASE_CRASH = 40;
const KILLS_PER_HOST_LOSS = 50;
/** On a slow machine, kills at a fixed rate would leave no work alive for long enough to reach its effects. */
const MAX_KILLS_PER_EFFECT = 1.5;
const OPEN_ISSUES = 14;
/** This only catches a hang, so it allows for a slow and busy machine. */
const PATIENCE_MS = 150_000;
const MAX_REMEDY_ROUNDS = 12;

/** Storms, calms and audits on one engine. */
export class Soak {
  readonly kills: Record<string, number> = {};
  readonly #cast: Witnesses;
  readonly #dice: Dice;
  #databaseCrashes = 0;
  #hostLosses = 0;
  /** Until then the last host starts no reconciler. */
  #hostIsBackAt = 0;
  #hangs = false;

  constructor(stage: Stage, seed: number, isolates: boolean) {
    const { box, engine, receiver, maintainer } = stage;
    const setting = { port: receiver.port, project: maintainer.project, notes: box.path(NOTES), isolates };
    Object.assign(box.env, engine.hosts[0]);
    box.write({ [NOTES]: '' });
    // Each has dice of its own, so that its draws do not depend on the others' timing.
    this.#dice = new Dice(seed);
    this.#cast = {
      ...stage,
      author: new Author(box, new Dice(seed + 1), setting),
      reconcilers: new Reconcilers(box, new Dice(seed + 2), engine.crash !== undefined),
      operator: new Operator(box, receiver),
    };
  }

  get killCount(): number {
    return Object.values(this.kills).reduce((sum, count) => sum + count, 0);
  }

  /** Resolves to the breaches of the first audit that finds any. */
  async run(kills: number, onCalm: () => void): Promise<string[]> {
    await this.#reconcileOnce();
    while (this.killCount < kills) {
      await this.#storm(Math.min(kills, this.killCount + KILLS_PER_STORM));
      await this.#calm();
      onCalm();
      const breaches = breachesIn(await gatherEvidence(this.#cast));
      if (breaches.length > 0) return breaches;
    }
    await this.#finish();
    return breachesIn(await gatherEvidence(this.#cast));
  }

  async counts() {
    return { 'database crashes': this.#databaseCrashes, ...(await countsOf(this.#cast)) };
  }

  async #storm(killsAtEnd: number) {
    const dice = this.#dice;
    const { box, engine, receiver, author, reconcilers } = this.#cast;
    let lastKillAt = performance.now();
    const count = (kind: string) => {
      this.kills[kind] = (this.kills[kind] ?? 0) + 1;
      lastKillAt = performance.now();
    };
    const rages = () => this.killCount < killsAtEnd && performance.now() - lastKillAt < PATIENCE_MS;
    const repeatedly = async (leastMs: number, mostMs: number, act: () => unknown) => {
      for (; rages(); await sleep(dice.between(leastMs, mostMs))) await act();
    };

    reconcilers.onCrash = () => count('reconciler at a crash point');
    author.commit(author.tasks.length === 0 ? OPEN_ISSUES : 0);
    await Promise.all([
      repeatedly(100, 700, () => {
        const kind = dice.pick(['daemon', '--once'] as const);
        const host = dice.pick(
          performance.now() < this.#hostIsBackAt ? engine.hosts.slice(0, -1) : engine.hosts,
        );
        if (reconcilers.of(kind, host).length < 2 / engine.hosts.length) reconcilers.start(kind, host);
      }),
      repeatedly(500, 1500, () => this.#work()),
      repeatedly(50, 500, async () => {
        if (this.killCount > MAX_KILLS_PER_EFFECT * receiver.effects.length) return;
        const kind =
          (await this.#loseHostIfDue()) ?? strike(await lookAround(box.env.HOME, reconcilers.live), dice);
        if (kind) count(kind);
        if (!engine.crash || this.killCount < (this.#databaseCrashes + 0.5) * KILLS_PER_DATABASE_CRASH)
          return;
        this.#databaseCrashes++;
        await engine.crash();
      }),
    ]);
    reconcilers.onCrash = undefined;
    if (this.killCount < killsAtEnd) reconcilers.faults.push('work stopped, so there was nothing to kill');
  }

  /** The second host dies with all that it runs, and stays away for longer than its lease. */
  async #loseHostIfDue() {
    const { engine, reconcilers } = this.#cast;
    const host = engine.hosts[1];
    if (!host || this.killCount < (this.#hostLosses + 0.25) * KILLS_PER_HOST_LOSS) return undefined;
    if ((await lookAround(host.REEVE_STATE, reconcilers.live)).runs.length === 0) return undefined;
    this.#hostLosses++;
    this.#hostIsBackAt = performance.now() + 1500 * LEASE_SEC;
    await killHost(host.REEVE_STATE, [...reconcilers.of('daemon', host), ...reconcilers.of('--once', host)]);
    return 'a whole host';
  }

  /** One round of what people do meanwhile. */
  async #work() {
    const { engine, author, operator, maintainer } = this.#cast;
    try {
      const status = await operator.status();
      const open = author.tasks.length - (status.counts.issues.done ?? 0);
      author.commit(OPEN_ISSUES - open, { disturbs: this.#dice.chance(0.4) });
      await maintainer.attendTo(inReview(status), { mayWait: true });
      const task = author.recentTask();
      await Promise.all([operator.attendTo(status), isDelivered(task) || operator.comment(task.name)]);
    } catch (error) {
      if (!engine.crash || !/cannot use PostgreSQL/.test(String(error))) throw error;
    }
  }

  /** The survivors must finish the work in hand by themselves. A daemon is then stopped, and `--once` must exit. */
  async #calm() {
    this.#cast.author.commit(0);
    // A `--once` does not wait for a call to settle, and may leave one that it made itself.
    do await this.#comeToRest();
    while (!this.#hangs && (await this.#isWaitingForTime()));
  }

  /** A call is settling, or a delivery waits for its next try. */
  async #isWaitingForTime() {
    const { operator } = this.#cast;
    const isSettling = ({ status, retryAt }) => status === 'unknown' && retryAt;
    const isDelivering = ({ status, project }) => project && status === 'in_progress';
    return (
      (await operator.list('calls')).some(isSettling) || (await operator.list('issues')).some(isDelivering)
    );
  }

  async #comeToRest() {
    const { engine, reconcilers, operator } = this.#cast;
    await this.#within('the work did not come to rest', async () => {
      for (const host of engine.hosts)
        if (reconcilers.of('daemon', host).length === 0) reconcilers.start('daemon', host);
      await sleep(1500);
      return (
        reconcilers.of('--once').length === 0 &&
        isAtRest(await operator.status()) &&
        !(await this.#isWaitingForTime())
      );
    });
    for (const daemon of reconcilers.of('daemon')) {
      // One that is still loading has no handler yet, and ends by the signal.
      daemon.isKilled = true;
      daemon.kill('SIGTERM');
    }
    await this.#within('a daemon ignored SIGTERM', () => reconcilers.live.size === 0);
    await this.#reconcileOnce();
  }

  /** With a person's help, every issue must get done. */
  async #finish() {
    const { author, operator, maintainer, reconcilers } = this.#cast;
    for (let round = 0; round < MAX_REMEDY_ROUNDS; round++) {
      const status = await operator.status();
      if (status.counts.issues.done === author.tasks.length && status.needsPerson.length === 0) return;
      await maintainer.attendTo(inReview(status));
      await operator.attendTo(status);
      await this.#reconcileOnce();
      if (await this.#isWaitingForTime()) await this.#calm();
    }
    const { needsPerson } = await operator.status();
    reconcilers.faults.push(`the remedies did not finish the work: ${JSON.stringify(needsPerson)}`);
  }

  #reconcileOnce() {
    const { engine, reconcilers } = this.#cast;
    for (const host of engine.hosts) reconcilers.start('--once', host);
    return this.#within('--once did not exit', () => reconcilers.live.size === 0);
  }

  async #within(fault: string, condition: () => unknown) {
    if (this.#hangs) return;
    await until(condition, PATIENCE_MS).catch(() => {
      this.#hangs = true;
      this.#cast.reconcilers.faults.push(fault);
    });
  }
}

function isAtRest({ counts }: FleetStatus) {
  return counts.liveRuns === 0 && counts.queuedWakes === 0;
}

function inReview({ needsPerson }: FleetStatus) {
  return needsPerson.flatMap(({ remedy }) => (remedy?.type === 'review' ? remedy.issue : []));
}
