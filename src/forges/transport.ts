import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../specs/errors.ts';
import { readBody } from '../system/http/body.ts';
import { exchange, type HttpRequest, NeverSent } from '../system/http/exchange.ts';
import { pauseOf } from '../system/http/rate-limit.ts';
import { readRefusal, wordsOf } from '../system/http/refusal.ts';
import { ForgeError } from './forge.ts';

const TIMEOUT_MS = 60_000;
const MAX_ANSWER_BYTES = 32 * 1024 * 1024;
const MAX_REDIRECTS = 3;
const MAX_WORDS_CHARS = 500;
const FIRST_PAUSE_MS = 60_000;
const MAX_PAUSE_MS = 3_600_000;

export interface Manners {
  name: string;
  headers: Record<string, string>;
  /** The least time from one write to the next. */
  writeGapMs: number;
  /** What a token must be allowed, for the remedy of a refusal. */
  scopes: string;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
}

/** A forge limits an account, so every Project of this process that has the same token shares one of these. */
interface Lane {
  turn: Promise<unknown>;
  nextWriteAt: number;
  pausedUntil: number;
  limitsInARow: number;
}

const lanes = new Map<string, Lane>();

/** Sends requests to one origin and no other, one at a time, and says of each failure what may have been done. */
export class Transport {
  requests = 0;
  readonly #origin: string;
  readonly #token: string;
  readonly #manners: Manners;
  readonly #signal: AbortSignal | undefined;
  readonly #lane: Lane;

  constructor(origin: string, token: string | null, manners: Manners, signal?: AbortSignal) {
    this.#origin = origin;
    this.#token = token?.trim() ?? '';
    this.#manners = manners;
    this.#signal = signal;
    const key = `${origin} ${this.#token}`;
    this.#lane = lanes.get(key) ?? {
      turn: Promise.resolve(),
      nextWriteAt: 0,
      pausedUntil: 0,
      limitsInARow: 0,
    };
    lanes.set(key, this.#lane);
  }

  /** Gives a success or a 304, and throws a ForgeError for anything else. */
  send(request: HttpRequest): Promise<Reply> {
    const reply = this.#lane.turn.then(() => this.#inTurn(request));
    this.#lane.turn = reply.catch(() => {});
    return reply;
  }

  async #inTurn(request: HttpRequest): Promise<Reply> {
    const lane = this.#lane;
    if (!/^[!-~]*$/.test(this.#token))
      throw new ForgeError(
        'refused',
        "the Project's token holds a space or an odd character; give the token alone",
      );
    if (Date.now() < lane.pausedUntil) throw rateLimited(lane.pausedUntil);
    if (request.method === 'GET') return this.#follow(request, MAX_REDIRECTS);
    await sleep(Math.max(0, lane.nextWriteAt - performance.now()));
    return this.#follow(request, MAX_REDIRECTS).finally(() => {
      lane.nextWriteAt = performance.now() + this.#manners.writeGapMs;
    });
  }

  async #follow(request: HttpRequest, redirectsLeft: number): Promise<Reply> {
    const { name } = this.#manners;
    if (request.url.origin !== this.#origin) {
      const cause = `${name} at ${this.#origin} points to ${request.url.origin}, where the token is not sent`;
      throw new ForgeError('refused', `${cause}; if the forge has moved there, set forge.url`);
    }
    const { answer, text } = await this.#exchange(request);
    const { statusCode: status = 0, headers } = answer;
    if (status < 300 || status === 304) {
      this.#lane.limitsInARow = 0;
      return { status, headers, text };
    }
    const isRepeatable = [301, 307, 308].includes(status) || (status === 302 && request.method === 'GET');
    if (
      isRepeatable &&
      redirectsLeft > 0 &&
      headers.location &&
      URL.canParse(headers.location, request.url.href)
    )
      return this.#follow({ ...request, url: new URL(headers.location, request.url) }, redirectsLeft - 1);
    throw this.#failure(request, answer, text);
  }

  async #exchange(request: HttpRequest) {
    const login = this.#token ? { authorization: `Bearer ${this.#token}` } : undefined;
    const usual = { 'user-agent': 'reeve', 'accept-encoding': 'gzip', ...this.#manners.headers, ...login };
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), TIMEOUT_MS);
    const signal = this.#signal ? AbortSignal.any([this.#signal, late.signal]) : late.signal;
    this.requests++;
    try {
      const answer = await exchange({ ...request, headers: { ...usual, ...request.headers } }, signal);
      if ((answer.statusCode ?? 0) >= 300) return { answer, text: wordsOf(await readRefusal(answer)) };
      return { answer, text: (await readBody(answer, MAX_ANSWER_BYTES)).bytes.toString() };
    } catch (error) {
      const { name } = this.#manners;
      if (error instanceof NeverSent)
        throw new ForgeError('temporary', `${name}: ${error.message}; check that it is up, and forge.url`);
      const cause = late.signal.aborted ? `none in ${TIMEOUT_MS / 1000} s` : messageOf(error);
      throw new ForgeError(
        doubtOf(request),
        `${name} gave no whole answer to ${routeOf(request)} (${cause})`,
      );
    } finally {
      clearTimeout(timer);
    }
  }

  #failure(request: HttpRequest, answer: IncomingMessage, text: string): ForgeError {
    const status = answer.statusCode ?? 0;
    const { isRateLimit, retryAt } = pauseOf(answer, text);
    if (isRateLimit) {
      const untold = Math.min(FIRST_PAUSE_MS * 2 ** this.#lane.limitsInARow++, MAX_PAUSE_MS);
      this.#lane.pausedUntil = retryAt ?? Date.now() + untold;
      return rateLimited(this.#lane.pausedUntil);
    }
    const masked = this.#token ? text.replaceAll(this.#token, '***') : text;
    const words = masked
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim()
      .slice(0, MAX_WORDS_CHARS);
    const said = `${this.#manners.name} answered ${status} to ${routeOf(request)}${words && `: ${words}`}`;
    if (status === 408) return new ForgeError('temporary', said, { status, retryAt });
    if (status >= 500 || status === 302 || status === 303)
      return new ForgeError(doubtOf(request), said, { status, retryAt });
    return new ForgeError('refused', `${said}; ${this.#remedy(status)}`, { status });
  }

  #remedy(status: number): string {
    if (!this.#token && [401, 403, 404].includes(status)) return 'give the Project a token';
    if (status === 401) return "the Project's token is wrong or has expired, so give it a new one";
    if (status === 403)
      return `the token's account must be able to write there, and the token needs ${this.#manners.scopes}`;
    if (status <= 404)
      return "check the Project's repo, base and forge, and that the token can see the repository";
    return "put that right on the forge, or in the Project's spec";
  }
}

export function rateLimited(retryAt: number): ForgeError {
  const until = new Date(retryAt).toISOString();
  return new ForgeError('temporary', `the forge's rate limit is reached; Reeve waits until ${until}`, {
    retryAt,
  });
}

/** Reading again does no harm, so only a write leaves doubt. */
export function doubtOf({ method }: HttpRequest) {
  return method === 'GET' ? 'temporary' : 'unsure';
}

export function routeOf({ method, url }: HttpRequest): string {
  return `${method} ${url.pathname}`;
}
