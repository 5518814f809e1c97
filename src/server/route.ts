import type { IncomingMessage } from 'node:http';
import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { z } from 'zod';
import type { Snapshot } from '../../state/store.ts';
import type { Backend } from '../operations/operation.ts';
import type { LoopHealth } from '../service/health.ts';
import type { Waits } from '../views/waits.ts';

export const API = '/api/v1';

/** What the HTTP server is given to answer from. */
export interface Served {
  backend: Backend;
  /** The name under which the operator's token acts. */
  operator: string;
  /** One of the console's built files, if it has one of that name. */
  consoleFile(name: string): Uint8Array<ArrayBuffer> | undefined;
  /** Starts a pass early. Resolves to whether a reconciler is there to make one. */
  nudge(): Promise<boolean>;
  /** Of the reconciler in this process, if there is one. */
  health?: LoopHealth;
  warn(message: string): void;
}

/**
 * Who may ask.
 *
 * - `operator`: the bearer of the operator's token. It is checked before the handler is called.
 * - `operator_or_run`, `signature`: the handler checks a run's token or a webhook's signature.
 * - `console`, `probe`: anyone, so the answer holds no data. A probe may also use any name for this host.
 */
export type Access = 'operator' | 'operator_or_run' | 'signature' | 'console' | 'probe';

export type HttpContext = Context<{ Bindings: HttpBindings }>;

/** What the server was given, with what it remembers between requests. */
export interface Serving extends Served {
  waits: Waits;
}

export interface Exchange<Query = unknown> extends Serving {
  http: HttpContext;
  request: IncomingMessage;
  isOperator: boolean;
  query: Query;
  /** The `:name` in the path, if it has one. */
  name: string;
  read<T>(look: (db: Snapshot) => Promise<T>): Promise<T>;
}

/** One row of the table from which both the server and its OpenAPI document are made. */
export interface Route<Query extends z.ZodObject = z.ZodObject> {
  method: 'get' | 'post';
  path: string;
  summary: string;
  access: Access;
  query?: Query;
  body?: z.ZodType;
  /** The schema of a JSON answer, or the media type of any other. */
  answer: z.ZodType | string;
  /** Headers of the answer, with what each means. */
  headers?: Record<string, string>;
  /** Anything but a `Response` is sent as JSON. */
  handle(exchange: Exchange<z.output<Query>>): Promise<object>;
}

export function route<Query extends z.ZodObject>(definition: Route<Query>): Route {
  return definition;
}
