/** Transactions that are asked for together are made as one, which spares each its own round trips and flush. */
import type { Transaction } from './driver.ts';
import type { Pipeline } from './postgres-pipeline.ts';

/** Writes that are waiting join a transaction until it has this many, or is this old. */
const MAX_SHARED_WRITES = 32;
const SHARE_FOR_MS = 100;

/** It ends its transaction, unless it throws. `now` gives the database's time. */
export type Work<T> = (pipeline: Pipeline, now: () => number) => Promise<T>;

type Transact = <T>(work: Work<T>) => Promise<T>;

interface Request {
  body: Transaction<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** Reads that are asked for in one turn of the event loop go side by side on one snapshot. */
export class SharedReads {
  readonly #transact: Transact;
  readonly #waiting: Request[] = [];

  constructor(transact: Transact) {
    this.#transact = transact;
  }

  add<T>(body: Transaction<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.#waiting.push({ body, resolve, reject }) === 1)
        setImmediate(() => this.#read(this.#waiting.splice(0)));
    });
  }

  /** Resolves once each read that has been asked for is under way. */
  begun(): Promise<void> {
    return new Promise((resolve) => setImmediate(resolve));
  }

  #read(batch: Request[]): void {
    this.#transact(async (pipeline, now) => {
      const { all, run } = pipeline.sql;
      const answer = async (request: Request) => {
        try {
          request.resolve(await request.body({ all, run }, now()));
        } catch (error) {
          // A statement that fails ends the snapshot for all of them.
          if (batch.length > 1 && pipeline.isSpoiltBy(error)) this.#read([request]);
          else request.reject(error);
        }
      };
      await Promise.all(batch.map(answer));
      pipeline.leave();
    }).catch((error) => {
      for (const request of batch) request.reject(error);
    });
  }
}

interface Write extends Request {
  isNews(): boolean;
  /** It has been in a shared transaction that a statement spoilt. */
  goesAlone?: boolean;
}

/** Writes go one after another, each as if it were alone, and share a turn at the lock and a commit. */
export class SharedWrites {
  readonly #transact: Transact;
  readonly #announce: string;
  readonly #waiting: Write[] = [];
  #draining: Promise<void> | undefined;

  /** `announce` is the statement that tells watchers of news. */
  constructor(transact: Transact, announce: string) {
    this.#transact = transact;
    this.#announce = announce;
  }

  add<T>(body: Transaction<T>, isNews: () => boolean): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#waiting.push({ body, isNews, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  async ended(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    for (let first = this.#waiting.shift(); first; first = this.#waiting.shift()) {
      const batch = [first];
      let isSpoilt = false;
      try {
        const answers = await this.#transact((pipeline, now) =>
          this.#write(batch, pipeline, now).catch((error) => {
            isSpoilt = !pipeline.isBroken;
            throw error;
          }),
        );
        for (const answer of answers) answer();
      } catch (error) {
        // Whose statement failed is not known, and the others must not suffer for it.
        if (isSpoilt && batch.length > 1)
          this.#waiting.unshift(...batch.map((write) => ({ ...write, goesAlone: true })));
        else for (const write of batch) write.reject(error);
      }
    }
    this.#draining = undefined;
  }

  /** Adds to `batch` as it goes. Answers are held back until the commit, so nobody acts on a write that could still be lost. */
  async #write(batch: Write[], pipeline: Pipeline, now: () => number): Promise<(() => void)[]> {
    const { sql } = pipeline;
    const began = performance.now();
    const answers = [];
    let isNews = false;
    for (const [index, write] of batch.entries()) {
      // Each has its own name. If an earlier write has failed unseen, going back must fail too.
      if (index > 0) await sql.send(`SAVEPOINT write_${index}`);
      try {
        const value = await write.body(sql, now(), () => pipeline.travelMs);
        isNews ||= write.isNews();
        answers.push(() => write.resolve(value));
      } catch (error) {
        if (index === 0) throw error;
        await sql.run(`ROLLBACK TO write_${index}`);
        answers.push(() => write.reject(error));
      }
      const hasRoom = batch.length < MAX_SHARED_WRITES && performance.now() - began < SHARE_FOR_MS;
      if (hasRoom && !write.goesAlone) batch.push(...this.#waiting.splice(0, 1));
    }
    await pipeline.commit(isNews ? this.#announce : undefined);
    return answers;
  }
}
