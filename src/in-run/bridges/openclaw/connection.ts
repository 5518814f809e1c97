import type { KeyObject } from 'node:crypto';
import { WebSocket } from 'ws';
import manifest from '../../../../package.json' with { type: 'json' };
import { codeOf, messageOf } from '../../../../specs/errors.ts';
import type { Mapping } from '../../../../specs/mapping.ts';
import { amountAt, textAt } from '../../../adapters/fields.ts';
import { parseEvent } from '../../../adapters/parse-event.ts';
import { CLIENT, deviceProof, ROLE, SCOPES } from './device.ts';

const PROTOCOL = 4;
const HANDSHAKE_TIMEOUT_MS = 30_000;
const PING_MS = 20_000;
/** A connection can die without a word. This many pings with no sign of life end it. */
const MAX_SILENT_PINGS = 3;

/** The connection is gone, and with it the answer to whatever was asked. */
export class Disconnected extends Error {}

/** One WebSocket to a gateway. Every wait on it rejects with `Disconnected` when it closes. */
export class Connection {
  readonly #socket: WebSocket;
  readonly #listeners = new Set<(frame: Mapping) => void>();
  readonly #closed: Promise<never>;
  #lastId = 0;

  constructor(url: string, onFrame: (frame: Mapping) => void) {
    const socket = new WebSocket(url);
    this.#socket = socket;
    this.#listeners.add(onFrame);

    let silentPings = 0;
    const pinger = setInterval(() => {
      if (++silentPings > MAX_SILENT_PINGS) socket.terminate();
      else if (socket.readyState === WebSocket.OPEN) socket.ping();
    }, PING_MS);
    socket.on('pong', () => {
      silentPings = 0;
    });
    socket.on('message', (data) => {
      silentPings = 0;
      const frame = parseEvent(data.toString());
      if (frame) for (const listener of this.#listeners) listener(frame);
    });

    this.#closed = new Promise((_, reject) => {
      socket.on('error', (error) => reject(new Disconnected(codeOf(error) ?? messageOf(error))));
      socket.on('close', (code) => reject(new Disconnected(`closed with code ${code}`)));
    });
    this.#closed.catch(() => clearInterval(pinger));
  }

  /** Answers the gateway's challenge. Resolves to its response, which may be a refusal. */
  async greet(key: KeyObject, token: string | undefined): Promise<Mapping> {
    const timer = setTimeout(() => this.close(), HANDSHAKE_TIMEOUT_MS);
    try {
      const challenge = await this.#next((frame) => frame.event === 'connect.challenge');
      const nonce = textAt(challenge, 'payload.nonce') ?? '';
      return await this.request('connect', {
        minProtocol: PROTOCOL,
        maxProtocol: PROTOCOL,
        client: { ...CLIENT, version: manifest.version },
        role: ROLE,
        scopes: SCOPES,
        caps: ['tool-events'],
        auth: token === undefined ? undefined : { token },
        device: deviceProof(key, token ?? '', nonce, amountAt(challenge, 'payload.ts') ?? Date.now()),
      });
    } finally {
      clearTimeout(timer);
    }
  }

  /** One request may have several responses. Resolves to the first that `isFinal` accepts. */
  request(method: string, params: object, isFinal = (_response: Mapping) => true): Promise<Mapping> {
    const id = String(++this.#lastId);
    this.#socket.send(JSON.stringify({ type: 'req', id, method, params }));
    return this.#next((frame) => frame.type === 'res' && frame.id === id && isFinal(frame));
  }

  close(): void {
    this.#socket.terminate();
  }

  #next(matches: (frame: Mapping) => boolean): Promise<Mapping> {
    const found = new Promise<Mapping>((resolve) => {
      const listener = (frame: Mapping) => {
        if (!matches(frame)) return;
        this.#listeners.delete(listener);
        resolve(frame);
      };
      this.#listeners.add(listener);
    });
    return Promise.race([found, this.#closed]);
  }
}
