import type pg from 'pg';
import { codeOf } from '../specs/errors.ts';
import type { Sql, SqlValue } from './driver.ts';
import { postgresStatement } from './postgres-statements.ts';
import { storable } from './storable.ts';

/** Bounds the memory of both ends, and how long a statement waits behind the others. */
const MAX_UNANSWERED = 2048;

/** SQLSTATE classes of a fault in a statement, which is a bug. Any other is the server's or the network's. */
const STATEMENT_FAULTS = /^(2[23]|3B|42(?!501|P05))/;
/** Only says that an earlier statement of the transaction has failed. */
const ALREADY_FAILED = '25P02';

const OVER = new Error('the transaction is over');

/**
 * The statements of one transaction. They leave without waiting for the answers before them, and all that are asked
 * before the program next waits travel together. The server runs them in order, so a read sees every earlier write.
 */
export class Pipeline {
  /** The connection is of no more use. */
  isBroken = false;
  /** Called as each round trip begins. */
  onTrip: (() => void) | undefined;
  readonly #client: pg.PoolClient;
  readonly #explain: (error: unknown) => unknown;
  readonly #sent: Promise<unknown>[] = [];
  #fault: unknown;
  /** Why a write that nobody waited for has failed. */
  #lostWrite: unknown;
  #end: Error | undefined;
  #unanswered = 0;
  #isGathering = false;
  /** Those that have ended. The first is not counted, since it waits for the lock. */
  #trips = -1;
  #quickestMs = Number.POSITIVE_INFINITY;

  constructor(client: pg.PoolClient, explain: (error: unknown) => unknown) {
    this.#client = client;
    this.#explain = explain;
  }

  /** The quickest round trip so far, or infinity. */
  get tripMs(): number {
    return this.#quickestMs;
  }

  /** The time that has gone on the network. The quickest round trip stands for each, so the server's work is left out. */
  get travelMs(): number {
    return this.#trips > 0 ? this.#trips * this.#quickestMs : 0;
  }

  get sql(): Required<Omit<Sql, 'recall'>> {
    const ask = (text: string, args: readonly SqlValue[] = []) =>
      this.query({ ...postgresStatement(text), values: args.map(storable) });
    return {
      all: async (text, args) => (await ask(text, args)).rows,
      run: async (text, args) => (await ask(text, args)).rowCount ?? 0,
      send: async (text, args) => {
        if (this.#end) throw this.#end;
        const answer = ask(text, args).catch((error) => {
          this.#lostWrite = error;
        });
        if (this.#sent.push(answer) >= MAX_UNANSWERED) await this.#sent.splice(0, MAX_UNANSWERED / 2).pop();
      },
    };
  }

  async query(statement: pg.QueryConfig): Promise<pg.QueryResult> {
    if (this.#end) throw this.#end;
    const isTrip = this.#unanswered++ === 0;
    const began = performance.now();
    if (!this.#isGathering) this.#gather(process.nextTick);
    const answer = this.#client.query(statement);
    if (isTrip) this.onTrip?.();
    try {
      return await answer;
    } catch (error) {
      throw this.#faultOf(error);
    } finally {
      this.#unanswered--;
      if (isTrip && this.#trips++ >= 0)
        this.#quickestMs = Math.min(this.#quickestMs, performance.now() - began);
    }
  }

  /** `last` is a statement to go with the commit. */
  async commit(last?: string): Promise<void> {
    // After a statement has failed, COMMIT undoes the transaction and reports no error.
    if ([await this.#close(last ? `${last}; COMMIT` : 'COMMIT')].flat().at(-1)?.command !== 'COMMIT')
      throw this.#lostWrite ?? new Error('a failed statement was ignored');
  }

  /** Ends a read. Nothing depends on the answer, so it waits a turn of the event loop to travel with the next read. */
  leave(): void {
    this.#gather((depart) => setImmediate(() => setImmediate(depart)));
    this.#close('COMMIT').catch(() => {});
  }

  async rollBack(): Promise<void> {
    this.end();
    if (!this.isBroken) await this.#client.query('ROLLBACK').catch((error) => this.#faultOf(error));
  }

  /** Unless it is too late, the transaction is undone as its connection closes. */
  abort(reason: Error): void {
    if (this.#end) return;
    this.isBroken = true;
    this.#end = reason;
  }

  /** Whether `error` is that of a statement which has ended the transaction, and left the connection whole. */
  isSpoiltBy(error: unknown): boolean {
    return error === this.#fault && !this.isBroken;
  }

  /** Refuses whatever is asked from now on, as by a read beside one that failed: the connection may be another's by then. */
  end(): void {
    this.#end ??= OVER;
  }

  #close(text: string): Promise<pg.QueryResult> {
    this.onTrip = undefined;
    const answer = this.query({ text });
    this.end();
    return answer;
  }

  #faultOf(error: unknown): unknown {
    if (codeOf(error) === ALREADY_FAILED || this.isBroken) return this.#fault ?? error;
    this.isBroken = !STATEMENT_FAULTS.test(codeOf(error) ?? '');
    this.#fault = this.isBroken ? this.#explain(error) : error;
    return this.#fault;
  }

  #gather(later: (depart: () => void) => void): void {
    const { stream } = this.#client.connection;
    this.#isGathering = true;
    stream.cork();
    later(() => {
      this.#isGathering = false;
      stream.uncork();
    });
  }
}
