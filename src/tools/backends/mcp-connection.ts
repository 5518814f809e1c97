import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { messageOf } from '../../../specs/errors.ts';
import { NeverSent } from '../../system/http/exchange.ts';
import { StatusError } from './mcp-http.ts';
import { ServerProcess } from './mcp-stdio.ts';
import type { Reporter } from './reporting.ts';

const CONNECT_TIMEOUT_MS = 30_000;

/** One session with an MCP server, shared by the calls of its Tool. */
export class Connection {
  readonly reporter: Reporter;
  /** Resolves once it has closed, for any reason. */
  readonly closed: Promise<void>;
  readonly #client = new Client({ name: 'reeve', version: '1' });
  readonly #transport: Transport;
  #ready: Promise<void> | undefined;
  #users = 0;
  #isRetired = false;

  constructor(transport: Transport, reporter: Reporter) {
    this.#transport = transport;
    this.reporter = reporter;
    this.closed = new Promise((resolve) => {
      this.#client.onclose = () => {
        this.#isRetired = true;
        resolve();
      };
    });
  }

  get isUsable(): boolean {
    return !this.#isRetired;
  }

  /** Throws `NeverSent`, without starting `work`, if there is no session to be had. */
  async use<T>(work: (client: Client) => Promise<T>): Promise<T> {
    this.#users++;
    try {
      this.#ready ??= this.#connect();
      await this.#ready;
      if (!this.#client.transport) throw new NeverSent('the MCP server has ended');
      return await work(this.#client);
    } finally {
      if (--this.#users === 0 && this.#isRetired) await this.close();
    }
  }

  /** Takes no more calls, and closes after those that are under way. */
  async retire(): Promise<void> {
    this.#isRetired = true;
    if (this.#users === 0) await this.close();
  }

  /** After a call that went unanswered. A server of our own is ended, so that it cannot act later. */
  async abandon(): Promise<void> {
    if (!(this.#transport instanceof ServerProcess)) return this.retire();
    this.#isRetired = true;
    await this.#transport.stop();
  }

  async close(): Promise<void> {
    this.#isRetired = true;
    await this.#transport.close();
  }

  async #connect(): Promise<void> {
    // The SDK's own time limit does not cover the notification that ends the handshake.
    const timer = setTimeout(() => void this.close(), CONNECT_TIMEOUT_MS);
    try {
      await this.#client.connect(this.#transport);
    } catch (cause) {
      await this.close();
      if (cause instanceof StatusError && cause.outcome.effect === 'none') throw cause;
      if (cause instanceof NeverSent && !(this.#transport instanceof ServerProcess)) throw cause;
      const lastWords = this.#transport instanceof ServerProcess ? this.#transport.stderr.trim() : '';
      const detail =
        lastWords.split('\n').findLast((line) => /error/i.test(line)) ?? lastWords.split('\n').at(-1);
      throw new NeverSent(
        this.reporter.error('cannot connect to the MCP server', detail || messageOf(cause)),
      );
    } finally {
      clearTimeout(timer);
    }
  }
}
