import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { hashToken, mintToken } from '../../src/runner/token.ts';
import { serveHttp } from '../../src/server/http.ts';
import { runs } from '../../state/tables/runs.ts';
import { benchTop } from '../support/bench-top.ts';

export const TOKEN = 'the-operators-token';
export const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** Sends exactly the headers given, which `fetch` would not. */
export function open(url, path, { method = 'GET', headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    request(url, { path, method, headers, agent: false }, resolve).on('error', reject).end(body);
  });
}

export async function ask(url, path, options = {}) {
  const response = await open(url, path, options);
  const body = await text(response);
  const isJson = response.headers['content-type']?.includes('json');
  return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(body) : body };
}

/** Collects server-sent events as they come. Those with no data only move `lastId`. */
export async function follow(url, path, headers) {
  const response = await open(url, path, { headers });
  const stream = { events: [], lastId: null, close: () => response.destroy() };
  let unfinished = '';
  response.setEncoding('utf8').on('error', () => {});
  response.on('data', (chunk) => {
    const blocks = (unfinished + chunk).split('\n\n');
    unfinished = blocks.pop();
    for (const block of blocks) {
      const { id, event, data } = Object.fromEntries(
        block.split('\n').map((line) => line.split(/: (.*)/s, 2)),
      );
      stream.lastId = id ?? stream.lastId;
      if (data) stream.events.push({ id, event, data: JSON.parse(data) });
    }
  });
  return stream;
}

/** A bench top behind the real server, on a port of loopback. */
export async function served(specs, service = {}) {
  const bench = await benchTop(specs);
  const { backend, store } = bench;
  const warnings = [];
  const { url, close } = await serveHttp(
    {
      backend,
      consoleFile: (name) => (name === 'index.html' ? Buffer.from('<title>Reeve</title>') : undefined),
      operator: 'operator',
      nudge: async () => true,
      warn: (line) => warnings.push(line),
      ...service,
    },
    { host: '127.0.0.1', port: 0 },
    { token: TOKEN, hostNames: ['reeve.example.com'] },
  );
  onTestFinished(close);
  return {
    ...bench,
    url,
    warnings,
    ask: (path, options = {}) => ask(url, path, options),
    get: (path) => ask(url, `/api/v1/${path}`, { headers: bearer(TOKEN) }),
    post: (name, input, token = TOKEN) =>
      ask(url, `/api/v1/operations/${name}`, {
        method: 'POST',
        headers: bearer(token),
        body: JSON.stringify(input),
      }),
    follow: (path, headers = {}) => follow(url, `/api/v1/${path}`, { ...bearer(TOKEN), ...headers }),
    async tokenOf({ id }) {
      const token = mintToken(id);
      await store.write((tx) => runs.update(tx, id, { tokenHash: hashToken(token) }));
      return token;
    },
  };
}
