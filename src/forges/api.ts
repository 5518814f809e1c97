import type { IncomingHttpHeaders } from 'node:http';
import type { z } from 'zod';
import type { HttpRequest } from '../system/http/exchange.ts';
import type { Address } from './address.ts';
import { ForgeError, type ForgeSettings } from './forge.ts';
import { doubtOf, type Manners, type Reply, routeOf, Transport } from './transport.ts';

const MAX_PAGES = 100;

export interface Dialect extends Manners {
  /** The query that asks for a list's first page, as large as can be. */
  firstPage: Record<string, string>;
  nextPage(url: URL, headers: IncomingHttpHeaders, itemsSoFar: number): URL | null;
}

export interface List<T> {
  path: string;
  query?: Record<string, string>;
  /** Of one page. */
  shape: z.ZodType<T[]>;
}

export interface Page<T> {
  /** None if the list is as it was when it had the ETag that was sent. */
  items: T[] | null;
  etag: string | null;
  /** By the forge's own clock. */
  at: number;
}

/** The routes under one repository, as checked JSON. */
export class Api {
  readonly repo: string;
  readonly #root: string;
  readonly #dialect: Dialect;
  readonly #transport: Transport;

  constructor({ api, repo }: Address, { token, signal }: ForgeSettings, dialect: Dialect) {
    this.repo = repo;
    this.#root = `${api}/repos/${repo}`;
    this.#dialect = dialect;
    this.#transport = new Transport(new URL(api).origin, token, dialect, signal);
  }

  /** How many it has made, redirects included. */
  get requests(): number {
    return this.#transport.requests;
  }

  async get<T>(path: string, shape: z.ZodType<T>): Promise<T> {
    return (await this.getTimed(path, shape)).value;
  }

  async getTimed<T>(path: string, shape: z.ZodType<T>): Promise<{ value: T; at: number }> {
    const request = { method: 'GET', url: new URL(this.#root + path), headers: {} };
    const reply = await this.#transport.send(request);
    return { value: this.#read(request, reply, shape), at: timeOf(reply) };
  }

  async write<T>(method: 'POST' | 'PATCH', path: string, body: object, shape: z.ZodType<T>): Promise<T> {
    const headers = { 'content-type': 'application/json' };
    const request = { method, url: new URL(this.#root + path), headers, body: JSON.stringify(body) };
    return this.#read(request, await this.#transport.send(request), shape);
  }

  async all<T>(list: List<T>): Promise<T[]> {
    const all: T[] = [];
    for await (const { items } of this.pages(list)) all.push(...(items ?? []));
    return all;
  }

  /** An ETag speaks for the first page alone. */
  async *pages<T>({ path, query, shape }: List<T>, etag?: string | null): AsyncGenerator<Page<T>> {
    let url: URL | null = new URL(this.#root + path);
    url.search = new URLSearchParams({ ...query, ...this.#dialect.firstPage }).toString();
    for (let page = 1, count = 0; url; page++) {
      const condition = page === 1 && etag ? { 'if-none-match': etag } : undefined;
      const request: HttpRequest = { method: 'GET', url, headers: { ...condition } };
      if (page > MAX_PAGES)
        throw new ForgeError(
          'refused',
          `${routeOf(request)} has over ${MAX_PAGES} pages; close that pull request`,
        );
      const reply = await this.#transport.send(request);
      if (condition && reply.status === 304)
        return yield { items: null, etag: condition['if-none-match'], at: timeOf(reply) };
      const items = this.#read(request, reply, shape);
      count += items.length;
      url = items.length > 0 ? this.#dialect.nextPage(url, reply.headers, count) : null;
      yield { items, etag: reply.headers.etag ?? null, at: timeOf(reply) };
    }
  }

  /** A page for signing in, or for maintenance, comes with status 200 too. */
  #read<T>(request: HttpRequest, { text }: Reply, shape: z.ZodType<T>): T {
    try {
      return shape.parse(JSON.parse(text));
    } catch {
      const cause = `the answer to ${routeOf(request)} is not one that ${this.#dialect.name} gives`;
      throw new ForgeError(doubtOf(request), `${cause}; check forge.type and forge.url`);
    }
  }
}

export function linkToNext(url: URL, { link }: IncomingHttpHeaders): URL | null {
  const target = /<([^<>]+)>\s*;\s*rel="?next\b/.exec(String(link))?.[1];
  return target && URL.canParse(target, url.href) ? new URL(target, url) : null;
}

/** For `catch`: a refusal with one of these statuses is an answer, and stands for `value`. */
export function ifRefused<T>(statuses: number[], value: T) {
  return (error: unknown): T => {
    if (error instanceof ForgeError && statuses.includes(error.status ?? 0)) return value;
    throw error;
  };
}

function timeOf({ headers }: Reply): number {
  return Date.parse(headers.date ?? '') || Date.now();
}
