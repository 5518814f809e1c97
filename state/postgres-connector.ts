import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { codeOf, messageOf } from '../specs/errors.ts';
import { Unusable, USE_SESSIONS } from './postgres-refusals.ts';
import { PostgresUrl } from './postgres-url.ts';

const CONNECT_TIMEOUT_MS = 5000;
export const QUERY_TIMEOUT_MS = 30_000;

/** Counts, times and sums. None is too large for a number. */
const NUMBER_TYPES: readonly number[] = [pg.types.builtins.INT8, pg.types.builtins.NUMERIC];

/** On a busy pooler, one round could go well by chance. */
const POOLER_ROUNDS = 6;

const NO_TLS = /does not support SSL/;

const SESSION = "SELECT pg_backend_pid() AS pid, current_setting('server_encoding') AS encoding";
const HAS_STORE = "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'migrations'";

/** A connection that breaks reports it to the query that is using it, or to the next one. */
const ignore = () => {};

/** Makes the connections to one database, and refuses one that cannot hold a store. */
export class PostgresConnector {
  readonly #url: PostgresUrl;
  readonly #settings: pg.ClientConfig;
  #vetted: Promise<void> | undefined;

  constructor(location: string) {
    const url = new PostgresUrl(location);
    this.#url = url;
    // A pooler refuses a login that sets anything unusual, so each transaction makes its own settings.
    this.#settings = {
      fallback_application_name: 'reeve',
      query_timeout: QUERY_TIMEOUT_MS,
      ...url.settings,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      password(this: pg.Client) {
        try {
          return url.password();
        } catch (error) {
          // The driver would leave the server waiting for one.
          setImmediate(() => this.end().catch(ignore));
          throw error;
        }
      },
      types: {
        getTypeParser: (type, format) =>
          NUMBER_TYPES.includes(type) ? Number : pg.types.getTypeParser(type, format),
      },
    };
  }

  pool(max: number): pg.Pool {
    return new pg.Pool({ ...this.#settings, pipeline: true, idleTimeoutMillis: 60_000, max })
      .on('error', ignore)
      .on('connect', (client) => client.on('error', ignore));
  }

  async borrow(pool: pg.Pool): Promise<pg.PoolClient> {
    const client = await (pool.idleCount > 0
      ? pool.connect()
      : this.#negotiate((ssl) => {
          pool.options.ssl = ssl;
          return pool.connect();
        }));
    try {
      this.#vetted ??= this.#vet(client);
      await this.#vetted;
      return client;
    } catch (error) {
      this.#vetted = undefined;
      client.release(true);
      throw error;
    }
  }

  /** A connection for the caller to keep, and to end. */
  connect(): Promise<pg.Client> {
    return this.#negotiate(async (ssl) => {
      const client = new pg.Client({ ...this.#settings, ssl }).on('error', ignore);
      await client.connect();
      return client;
    });
  }

  async #negotiate<T>(attempt: (ssl: ConnectionOptions | false) => Promise<T>): Promise<T> {
    const [first = false, second] = this.#url.transports();
    try {
      return await attempt(first);
    } catch (error) {
      if (second === undefined || !mayDependOnTransport(error)) throw error;
      return attempt(second).catch((later) => {
        // What went wrong under TLS says more than that the server wants TLS.
        const [secure, plain] = first ? [error, later] : [later, error];
        throw NO_TLS.test(messageOf(secure)) ? plain : secure;
      });
    }
  }

  async #vet(client: pg.ClientBase): Promise<void> {
    const { pid, encoding } = await sessionOf(client);
    // A pooler makes up the process id that it gives at login.
    if (pid !== Reflect.get(client, 'processID') && !(await this.#keepsSession(client, pid))) {
      throw new Unusable(`it is a pooler in transaction or statement mode. ${USE_SESSIONS}`);
    }
    // SQL_ASCII keeps whatever bytes it is given, so a store that is already in it is whole.
    if (encoding === 'UTF8' || (encoding === 'SQL_ASCII' && (await client.query(HAS_STORE)).rowCount)) return;
    throw new Unusable(
      `the database's encoding is ${encoding}, and Reeve needs UTF8. Make another with ` +
        '`createdb --encoding=UTF8 --locale=C --template=template0 NAME`, and copy any store to it with pg_dump.',
    );
  }

  /** A pooler that shares sessions either lends this one to the next client, or gives this client another. */
  async #keepsSession(client: pg.ClientBase, pid: number): Promise<boolean> {
    const other = await this.connect();
    try {
      for (let round = 0; round < POOLER_ROUNDS; round++)
        if ((await sessionOf(client)).pid !== pid || (await sessionOf(other)).pid === pid) return false;
      return true;
    } finally {
      await other.end();
    }
  }
}

async function sessionOf(client: pg.ClientBase): Promise<{ pid: number; encoding: string }> {
  return (await client.query(SESSION)).rows[0];
}

/** A server's rules for logins may differ with TLS and without. Its silence, and its other refusals, do not. */
function mayDependOnTransport(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return /^(28|08P01)/.test(codeOf(error) ?? '');
  return !/timeout/.test(messageOf(error));
}
