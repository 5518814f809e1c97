import { setImmediate as nextTurn } from 'node:timers/promises';
import { ReeveError } from '../../specs/errors.ts';
import type { Backend } from '../../src/operations/operation.ts';
import { type Credential, perform } from '../../src/operations/perform.ts';
import type { Places } from '../../src/system/places.ts';
import type { Store } from '../../state/store.ts';
import type { Daemon } from './daemon.ts';
import { Dice } from './dice.ts';
import { type Facts, readFacts } from './facts.ts';
import { Attempts } from './invariants/attempts.ts';
import { Holds } from './invariants/holds.ts';
import { checkCommit } from './invariants/index.ts';
import type { Process } from './machine.ts';
import { TEMPERS } from './moves/agents.ts';
import type { Spell } from './moves/spells.ts';
import { Project } from './project/project.ts';
import { Provider } from './provider.ts';
import { Repository } from './repository.ts';

export type Access = Pick<Store, 'read' | 'write'>;

/** Half an hour before a month turns, so that many seeds cross it. */
const START = Date.UTC(2026, 0, 31, 23, 30);

/** One seed in so many has a project. */
const PROJECT_EVERY = 8;

/** Operations only look here for a run's secrets, and find none. */
export const PLACES: Places = { repoDir: '/nonexistent', stateDir: '/nonexistent' };

/** All that exists in one seed. */
export class World {
  readonly dice: Dice;
  readonly provider: Provider;
  readonly project: Project | undefined;
  readonly repository = new Repository();
  readonly processes: Process[] = [];
  /** The reconcilers that are alive. */
  readonly daemons: Daemon[] = [];
  readonly attempts = new Attempts();
  readonly holds = new Holds();
  /** These two are by account: what is wrong with an agent, and the end of a limit that Reeve has been told. */
  readonly spells = new Map<string, Spell>();
  readonly statedLimits = new Map<string, number>();
  readonly history: string[] = [];
  /** How often each move, crash and event came up. */
  readonly tally = new Map<string, number>();
  /** The issues, by `seq`, that each run has ever been live for. */
  readonly workedOn = new Map<string, Set<number>>();
  drawTemper: () => [string, (typeof TEMPERS)[string]];
  crashRate: number;
  now = START;
  facts: Facts = { issues: [], live: [], calls: [], revision: -1 };
  store!: Store;
  /** The first invariant that a commit broke. It is kept, since the writer may catch it or die with it. */
  breach: unknown;
  #serial = 0;
  readonly #transactions = new Set<Promise<unknown>>();

  constructor(seed: number) {
    this.dice = new Dice(seed);
    this.crashRate = this.dice.pick([0, 0.02, 0.04, 0.06]);
    this.drawTemper = this.dice.lopsided(TEMPERS);
    this.provider = new Provider(this);
    this.project = seed % PROJECT_EVERY === 0 ? new Project(this) : undefined;
    if (this.project) this.crashRate = 0.04;
  }

  isAlive(owner: string | null): boolean {
    return this.daemons.some((daemon) => daemon.owner === owner);
  }

  serial(): number {
    return ++this.#serial;
  }

  note(line: string): void {
    this.history.push(line);
  }

  count(what: string): void {
    this.tally.set(what, (this.tally.get(what) ?? 0) + 1);
  }

  /** The store, with the invariants checked at the end of every write. `by` says who writes. */
  access(by: string): Access {
    return {
      read: (body) => this.#track(this.store.read(body)),
      write: (body) =>
        this.#track(
          this.store.write(async (tx) => {
            const result = await body(tx);
            const before = this.facts;
            this.facts = await readFacts(tx);
            await checkCommit(this, tx, before, by).catch((error) => {
              this.breach ??= error;
              throw error;
            });
            return result;
          }),
        ),
    };
  }

  /** Lets whatever is under way run to its next pause, however long the database takes to answer. */
  async quiet(): Promise<void> {
    do {
      await Promise.allSettled(this.#transactions);
      await nextTurn();
    } while (this.#transactions.size > 0);
  }

  #track<T>(transaction: Promise<T>): Promise<T> {
    this.#transactions.add(transaction);
    return transaction.finally(() => this.#transactions.delete(transaction));
  }

  /** A refusal is an ordinary answer. Resolves to whether the operation was accepted. */
  async perform(credential: Credential, name: string, input: object, access?: Access): Promise<boolean> {
    return (await this.answer(credential, name, input, access && { store: access as Store })) !== null;
  }

  /** Resolves to the operation's result, or to null if it was refused. */
  async answer(credential: Credential, name: string, input: object, backend?: Partial<Backend>) {
    const who = 'operator' in credential ? credential.operator : credential.runId;
    const subject = 'issue' in input ? ` ${input.issue}` : '';
    const store = this.access(`${who} ${name}${subject}`) as Store;
    this.note(`${who}: ${name} ${JSON.stringify(input)}`);
    try {
      const result = await perform({ store, places: PLACES, ...backend }, credential, name, input);
      this.count(`operation ${name}`);
      return result;
    } catch (error) {
      if (!(error instanceof ReeveError) || error.kind === 'unavailable') throw error;
      this.note(`  refused: ${error.message}`);
      return null;
    }
  }

  /** An issue's name, often that of one with a live run and seldom that of one that is done. */
  someIssue(): string {
    const { issues } = this.facts;
    const busy = this.dice.pick(issues.filter(({ executionRunId }) => executionRunId !== null));
    if (busy && this.dice.chance(0.5)) return busy.name;
    const open = issues.filter(({ status }) => status !== 'done');
    return (this.dice.pick(this.dice.chance(0.8) ? open : issues) ?? issues[0])?.name ?? 'unknown';
  }

  someAgent(): string {
    return this.dice.pick(this.repository.present('Agent'))?.name ?? 'unknown';
  }
}
