import { setTimeout as sleep } from 'node:timers/promises';
import type { FleetStatus } from '../../src/views/status.ts';
import { Dice } from '../simulation/dice.ts';
import { type Sandbox, until } from '../support/index.ts';
import { pidsIn } from '../support/processes.ts';
import { breachesIn, type Evidence } from './audit.ts';
import { Author } from './author.ts';
import type { Engine } from './engines.ts';
import { Operator } from './operator.ts';
import type { Receiver } from './receiver.ts';
import { Reconcilers } from './reconcilers.ts';
import { lookAround, processTable, strike } from './victims.ts';

/** A kill can cure a hang, so storms are kept short, and each is followed by a calm that would show one. */
const KILLS_PER_STORM = 100;
const KILLS_PER_DATABASE_CRASH = 40;
/** On a slow machine, kills at a fixed rate would leave no work alive for long enough to reach its effects. */
const MAX_KILLS_PER_EFFECT = 1.5;
const OPEN_ISSUES = 12;
/** This only catches a hang, so it allows for a slow and busy machine. */
const PATIENCE_MS = 90_000;
const MAX_REMEDY_ROUNDS = 10;

/** Storms, calms and audits on one engine. */
export class Soak {
  readonly kills: Record<string, number> = {};
  readonly #box: Sandbox;
  readonly #engine: Engine;
  readonly #receiver: Receiver;
  readonly #dice: Dice;
  readonly #author: Author;
  readonly #operator: Operator;
  readonly #reconcilers: Reconcilers;
  #databaseCrashes = 0;
  #hangs = false;

  constructor(box: Sandbox, engine: Engine, receiver: Receiver, seed: number) {
    this.#box = box;
    this.#engine = engine;
    this.#receiver = receiver;
    // Each has dice of its own, so that its draws do not depend on the others' timing.
    this.#dice = new Dice(seed);
    this.#author = new Author(box, new Dice(seed + 1), receiver.port);
    this.#reconcilers = new Reconcilers(box, new Dice(seed + 2), engine.crash !== undefined);
    this.#operator = new Operator(box, receiver);
    // Victims are found by this path, and the evidence of a failure is copied with the repository.
    Object.assign(box.env, engine.env, { REEVE_STATE: box.path('.reeve') });
    box.write({ '../acknowledged': '' });
  }

  get killCount(): number {
    return Object.values(this.kills).reduce((sum, count) => sum + count, 0);
  }

  /** Resolves to the breaches of the first audit that finds any. */
  async run(kills: number, onCalm: () => void): Promise<string[]> {
    while (this.killCount < kills) {
      await this.#storm(Math.min(kills, this.killCount + KILLS_PER_STORM));
      await this.#calm();
      onCalm();
      const breaches = breachesIn(await this.#evidence());
      if (breaches.length > 0) return breaches;
    }
    await this.#finish();
    return breachesIn(await this.#evidence());
  }

  async counts() {
    const { effects, acknowledged, issues, calls } = await this.#evidence();
    const [runs, events] = [await this.#list('runs'), await this.#list('events')];
    const ofType = (wanted: string) => events.filter(({ type }) => type === wanted).length;
    return {
      'database crashes': this.#databaseCrashes,
      commits: this.#author.commits,
      issues: issues.length,
      'issues done': issues.filter(({ status }) => status === 'done').length,
      runs: runs.length,
      'runs adopted': ofType('run.adopted'),
      'runs lost': runs.filter(({ errorCode }) => errorCode === 'process_lost').length,
      effects: effects.length,
      'duplicate effects': effects.length - new Set(effects).size,
      ...this.#receiver.faults,
      'calls left to settle': ofType('call.settling'),
      'receipts replayed': calls.reduce((sum, { replays }) => sum + replays, 0),
      'unknown outcomes': ofType('call.unknown'),
      ...this.#operator.done,
      'acknowledged writes': acknowledged.length,
    };
  }

  async #storm(killsAtEnd: number) {
    const dice = this.#dice;
    const reconcilers = this.#reconcilers;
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
    this.#author.commit(this.#author.tasks.length === 0 ? OPEN_ISSUES : 0);
    await Promise.all([
      repeatedly(100, 700, () => {
        const kind = dice.pick(['daemon', '--once'] as const);
        if (reconcilers.of(kind).length < 2) reconcilers.start(kind);
      }),
      repeatedly(500, 1500, () => this.#work()),
      repeatedly(50, 500, async () => {
        if (this.killCount > MAX_KILLS_PER_EFFECT * this.#receiver.effects.length) return;
        const kind = strike(await lookAround(this.#box.path('.reeve'), reconcilers.live), dice);
        if (kind) count(kind);
        if (!this.#engine.crash || this.killCount < (this.#databaseCrashes + 0.5) * KILLS_PER_DATABASE_CRASH)
          return;
        this.#databaseCrashes++;
        await this.#engine.crash();
      }),
    ]);
    reconcilers.onCrash = undefined;
    if (this.killCount < killsAtEnd) reconcilers.faults.push('work stopped, so there was nothing to kill');
  }

  /** One round of what people do meanwhile. */
  async #work() {
    const [author, operator] = [this.#author, this.#operator];
    try {
      const status = await operator.status();
      const open = author.tasks.length - (status.counts.issues.done ?? 0);
      author.commit(OPEN_ISSUES - open, { disturbs: this.#dice.chance(0.4) });
      await Promise.all([operator.attendTo(status), operator.comment(author.recentTask().name)]);
    } catch (error) {
      if (!this.#engine.crash || !/cannot use PostgreSQL/.test(String(error))) throw error;
    }
  }

  /** The survivors must finish the work in hand by themselves. A daemon is then stopped, and `--once` must exit. */
  async #calm() {
    this.#author.commit(0);
    // A `--once` does not wait for a call to settle, and may leave one that it made itself.
    do await this.#comeToRest();
    while (!this.#hangs && (await this.#isSettling()));
  }

  async #isSettling() {
    return (await this.#list('calls')).some(({ status, retryAt }) => status === 'unknown' && retryAt);
  }

  async #comeToRest() {
    const reconcilers = this.#reconcilers;
    await this.#within('the work did not come to rest', async () => {
      if (reconcilers.of('daemon').length === 0) reconcilers.start('daemon');
      await sleep(500);
      return (
        reconcilers.of('--once').length === 0 &&
        !(await this.#isSettling()) &&
        isAtRest(await this.#operator.status())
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
    for (let round = 0; round < MAX_REMEDY_ROUNDS; round++) {
      const status = await this.#operator.status();
      if (status.counts.issues.done === this.#author.tasks.length && status.needsPerson.length === 0) return;
      await this.#operator.attendTo(status);
      await this.#reconcileOnce();
      if (await this.#isSettling()) await this.#calm();
    }
    const { needsPerson } = await this.#operator.status();
    this.#reconcilers.faults.push(`the remedies did not finish the work: ${JSON.stringify(needsPerson)}`);
  }

  #reconcileOnce() {
    this.#reconcilers.start('--once');
    return this.#within('--once did not exit', () => this.#reconcilers.live.size === 0);
  }

  async #within(fault: string, condition: () => unknown) {
    if (this.#hangs) return;
    await until(condition, PATIENCE_MS).catch(() => {
      this.#hangs = true;
      this.#reconcilers.faults.push(fault);
    });
  }

  async #evidence(): Promise<Evidence> {
    const box = this.#box;
    const [pids, table] = [pidsIn(box.dir), await processTable()];
    return {
      tasks: this.#author.tasks,
      expectedEffects: this.#author.expectedEffects,
      effects: this.#receiver.effects,
      acknowledged: [
        ...box.read('../acknowledged').split('\n').filter(Boolean),
        ...this.#operator.comments.map((body) => `comment ${body}`),
      ],
      leftOver: table
        .filter(({ pid }) => pids.includes(pid))
        .map(({ pid, text }) => `${pid} ${text.slice(0, 200)}`),
      damage: await this.#engine.damage().catch((error) => [String(error)]),
      faults: this.#reconcilers.faults,
      needs: (await this.#operator.status()).needsPerson,
      issues: await this.#list('issues'),
      calls: await this.#list('calls'),
      comments: await this.#list('comments'),
      checkpoints: await this.#list('checkpoints'),
    };
  }

  #list(kind: string) {
    return this.#box.json(`get ${kind} --all`);
  }
}

function isAtRest({ counts }: FleetStatus) {
  return counts.liveRuns === 0 && counts.queuedWakes === 0;
}
