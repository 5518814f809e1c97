import { codeOf } from '../specs/errors.ts';
import type { Driver, Sql, Transaction } from './driver.ts';
import { Recall } from './recall.ts';
import { type EventDraft, events, type NewEvent } from './tables/events.ts';

/** A consistent view of the store at one moment. */
export interface Snapshot extends Sql {
  readonly now: number;
  /** Whether other hosts may use the same store. */
  readonly isShared: boolean;
}

/** A write transaction. Every change of state emits an event, which commits with it. */
export interface Tx extends Snapshot {
  /** The time that has gone on round trips to the database. It is zero for an embedded store. */
  travelMs(): number;
  newId(prefix: string): string;
  emit(event: EventDraft): Promise<void>;
  /** Runs `body` so that, if it throws, its writes and events are undone and the rest stands. */
  attempt<T>(body: () => Promise<T>): Promise<T>;
}

/** The store's only contact with time and chance, so that a simulation can replace both. */
export interface Environment {
  /** Given the database's time, if it keeps one. */
  now(databaseTime?: number): number;
  random(): number;
}

export type EventListener = (event: NewEvent) => void;

/** These give another host nothing to do, so they are not worth a pass on each of them. */
const ROUTINE_PROGRESS: ReadonlySet<NewEvent['type']> = new Set([
  'run.queued',
  'run.started',
  'issue.checkout',
  'call.running',
  'call.succeeded',
]);

const ID_ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';
const ID_LENGTH = 12;

export class Store {
  readonly #driver: Driver;
  readonly #environment: Environment;
  readonly #listeners = new Set<EventListener>();

  constructor(
    driver: Driver,
    environment: Environment = { now: (time) => time ?? Date.now(), random: Math.random },
  ) {
    this.#driver = driver;
    this.#environment = environment;
  }

  get isShared(): boolean {
    return this.#driver.isShared;
  }

  get file(): string | undefined {
    return this.#driver.file;
  }

  read<T>(body: (snapshot: Snapshot) => Promise<T>): Promise<T> {
    return this.#driver.read(this.#onSnapshot(body));
  }

  async write<T>(body: (tx: Tx) => Promise<T>): Promise<T> {
    const emitted: NewEvent[] = [];
    const result = await this.#driver.write(this.#onTransaction(body, emitted), () =>
      emitted.some(({ type }) => !ROUTINE_PROGRESS.has(type)),
    );
    for (const event of emitted) for (const listener of this.#listeners) listener(event);
    return result;
  }

  /** For one conditional update that emits no event, and must not wait behind a long write. */
  writeAside<T>(body: (db: Snapshot) => Promise<T>): Promise<T> {
    const driver = this.#driver;
    const transaction = this.#onSnapshot(body);
    return driver.writeAside?.(transaction) ?? driver.write(transaction);
  }

  /** Runs `body` like `write` and then undoes it, to learn what it would do. */
  async rehearse<T>(body: (tx: Tx) => Promise<T>): Promise<{ result: T; events: NewEvent[] }> {
    const emitted: NewEvent[] = [];
    const rehearsal = async (tx: Tx) => {
      await tx.run('SAVEPOINT rehearsal');
      const result = await body(tx);
      await tx.run('ROLLBACK TO rehearsal');
      return { result, events: emitted };
    };
    return this.#driver.write(this.#onTransaction(rehearsal, emitted));
  }

  /** Hears each event that this process commits. Returns the way to stop. */
  onEvent(listener: EventListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Hears, where the engine can tell, that another process has committed news. Returns the way to stop. */
  watch(onChange: () => void): () => void {
    return this.#driver.watch?.(onChange) ?? (() => {});
  }

  /** Gives the name by which another host is told who holds the write lock. */
  workAs(host: string): void {
    this.#driver.workAs?.(host);
  }

  close(): Promise<void> {
    return this.#driver.close();
  }

  #onSnapshot<T>(body: (snapshot: Snapshot) => Promise<T>): Transaction<T> {
    return (sql, time) => body({ isShared: this.isShared, now: this.#environment.now(time), ...sql });
  }

  #onTransaction<T>(body: (tx: Tx) => Promise<T>, emitted: NewEvent[]): Transaction<T> {
    return (sql, time, travelMs = () => 0) => {
      emitted.length = 0;
      // An embedded store answers faster than its rows could be kept track of.
      return body(this.#transaction(this.isShared ? new Recall(sql).sql : sql, time, travelMs, emitted));
    };
  }

  #transaction(sql: Sql, time: number | undefined, travelMs: () => number, emitted: NewEvent[]): Tx {
    const { random } = this.#environment;
    const now = this.#environment.now(time);
    return {
      now,
      travelMs,
      ...sql,
      isShared: this.isShared,
      newId(prefix) {
        let id = `${prefix}-`;
        for (let count = 0; count < ID_LENGTH; count++)
          id += ID_ALPHABET[Math.floor(random() * ID_ALPHABET.length)];
        return id;
      },
      async emit(draft) {
        const { type, message, agent = null, issue = null, runId = null, jobId = null } = draft;
        const { callId, attempt, issueStatus } = draft;
        const event = { at: now, type, message, agent, issue, runId, jobId, callId, attempt, issueStatus };
        await events.insert(sql, event);
        emitted.push(event);
      },
      async attempt(body) {
        const emittedBefore = emitted.length;
        await sql.run('SAVEPOINT attempt');
        try {
          const result = await body();
          await sql.run('RELEASE attempt');
          return result;
        } catch (error) {
          emitted.length = emittedBefore;
          await sql.run('ROLLBACK TO attempt').catch((failure) => {
            // A full disk ends the whole transaction, savepoints included, and is the cause to report.
            throw codeOf(error)?.startsWith('SQLITE_') ? error : failure;
          });
          await sql.run('RELEASE attempt');
          throw error;
        }
      },
    };
  }
}
