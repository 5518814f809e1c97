import type { KeyObject } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RunFailure } from '../../../../reconciler/ports.ts';
import type { Mapping } from '../../../../specs/mapping.ts';
import { GATEWAY_TOKEN_VARIABLE, type OpenClawOrder } from '../../../adapters/bridge-orders.ts';
import { amountAt, textAt } from '../../../adapters/fields.ts';
import { emit, emitNote, type Outcome } from '../events.ts';
import { Connection, Disconnected } from './connection.ts';
import { connectFailure, entriesOf, outcomeOf } from './frames.ts';

const WAIT_MS = 20_000;
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 5000;
/** Before anything is sent, Reeve's own retries can take over. After, giving up abandons a live run. */
const MAX_TRIES = { unsent: 3, sent: 120 };

const RESTARTED: RunFailure = {
  code: 'gateway_restarted',
  message: 'the gateway restarted, and lost the run',
  class: 'transient',
};

const ABORTED: RunFailure = { code: 'aborted', message: 'the run was stopped' };

/** One run on a gateway, followed across as many connections as it takes. */
export class RemoteRun {
  readonly #order: OpenClawOrder;
  readonly #key: KeyObject;
  #connection: Connection | null = null;
  #stage: 'unsent' | 'sent' | 'accepted' = 'unsent';
  /** Names the gateway process that was given the run. */
  #bootId: string | undefined;
  #abort: 'no' | 'wanted' | 'answered' = 'no';
  #failedTries = 0;

  constructor(order: OpenClawOrder, key: KeyObject) {
    this.#order = order;
    this.#key = key;
  }

  async follow(): Promise<Outcome> {
    for (;;) {
      const tried = await this.#connectAndFollow();
      if (!('retry' in tried)) return tried;
      const isUnsent = this.#stage === 'unsent';
      if (++this.#failedTries >= MAX_TRIES[isUnsent ? 'unsent' : 'sent'])
        return {
          failure: isUnsent ? tried.retry : { code: 'connection_lost', message: tried.retry.message },
        };
      emitNote(`${tried.retry.message}; trying again`);
      await sleep(Math.min(tried.afterMs ?? FIRST_PAUSE_MS * 2 ** (this.#failedTries - 1), MAX_PAUSE_MS));
    }
  }

  /** Makes `follow` end the run on the gateway, now or as soon as it is connected again. */
  abort(): void {
    this.#abort = 'wanted';
    const connection = this.#connection;
    // If the connection fails first, the next one asks again.
    if (connection)
      this.#abortOn(connection).then(
        () => connection.close(),
        () => {},
      );
  }

  get isSent(): boolean {
    return this.#stage !== 'unsent';
  }

  async #connectAndFollow(): Promise<Outcome | { retry: RunFailure; afterMs?: number | undefined }> {
    const { url, runId } = this.#order;
    const connection = new Connection(url, (frame) => entriesOf(frame, runId).forEach(emit));
    try {
      const hello = await connection.greet(this.#key, process.env[GATEWAY_TOKEN_VARIABLE]);
      if (hello.ok !== true) {
        const failure = connectFailure(hello);
        if (failure.class !== 'transient') return { failure };
        return { retry: failure, afterMs: amountAt(hello, 'error.retryAfterMs') };
      }
      this.#connection = connection;
      if (this.#abort === 'wanted') {
        await this.#abortOn(connection);
        return { failure: ABORTED };
      }
      const bootId = textAt(hello, 'payload.server.bootId');
      if (this.#stage !== 'accepted') this.#bootId = bootId;
      else this.#failedTries = 0;
      return await (this.#stage === 'accepted' ? this.#pickUp(connection, bootId) : this.#send(connection));
    } catch (error) {
      if (!(error instanceof Disconnected)) throw error;
      if (this.#abort === 'answered') return { failure: ABORTED };
      const message = `no connection to the gateway at ${new URL(url).host} (${error.message})`;
      return { retry: { code: 'remote_unreachable', message, class: 'transient' } };
    } finally {
      this.#connection = null;
      connection.close();
    }
  }

  /** A request that was never acknowledged is sent again, and its idempotency key keeps that to one run. */
  async #send(connection: Connection): Promise<Outcome> {
    const { runId, agentId, sessionKey, prompt, timeoutSec } = this.#order;
    const params = {
      message: prompt,
      idempotencyKey: runId,
      ...(agentId ? { agentId, sessionKey: `agent:${agentId}:${sessionKey}` } : { sessionKey }),
      // The gateway then ends the run even if this process is killed outright.
      timeout: Math.ceil(timeoutSec),
    };
    this.#stage = 'sent';
    const response = await connection.request('agent', params, (answer) => {
      const status = textAt(answer, 'payload.status');
      if (status !== 'accepted' && status !== 'in_flight') return true;
      this.#stage = 'accepted';
      emitNote('the gateway accepted the run');
      return status === 'in_flight';
    });
    const isInFlight = textAt(response, 'payload.status') === 'in_flight';
    return isInFlight ? this.#pickUp(connection, this.#bootId) : outcomeOf(response);
  }

  /** A gateway answers for a run that it has forgotten as for one in progress, so a restart ends the wait. */
  async #pickUp(connection: Connection, bootId: string | undefined): Promise<Outcome> {
    emitNote('waiting for the run that the gateway already has');
    const hasRestarted = bootId !== this.#bootId;
    const params = { runId: this.#order.runId, timeoutMs: hasRestarted ? FIRST_PAUSE_MS : WAIT_MS };
    for (;;) {
      const response = await connection.request('agent.wait', params);
      if (!isInProgress(response)) return outcomeOf(response);
      if (hasRestarted) {
        await this.#abortOn(connection);
        return { failure: RESTARTED };
      }
      await sleep(FIRST_PAUSE_MS);
    }
  }

  async #abortOn(connection: Connection): Promise<void> {
    const response = await connection.request('sessions.abort', { runId: this.#order.runId });
    this.#abort = 'answered';
    const answer = textAt(response, 'error.message') ?? textAt(response, 'payload.status');
    emitNote(`asked the gateway to abort the run: ${answer}`);
  }
}

/** The wait timed out, as against the run. */
function isInProgress(response: Mapping): boolean {
  const status = textAt(response, 'payload.status');
  return status === 'pending' || (status === 'timeout' && !amountAt(response, 'payload.endedAt'));
}
