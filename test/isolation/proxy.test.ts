import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { AllowList } from '../../src/system/isolation/network/allow-list.ts';
import { Dialer } from '../../src/system/isolation/network/dialer.ts';
import { proxyServer } from '../../src/system/isolation/network/proxy.ts';
import { refusalRecorder, refusedHostsIn } from '../../src/system/isolation/network/refusals.ts';
import { sandbox } from '../support/index.ts';
import { serve } from '../tools/workbench.ts';

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

/** Every name resolves to loopback, unless the test says otherwise. */
async function proxyFor(entries, more = {}) {
  const refused = [];
  const dialer = new Dialer({ list: new AllowList(entries), resolve: async () => ['127.0.0.1'], ...more });
  const port = await listening(proxyServer(dialer, ({ entry }) => refused.push(entry)));
  const open = (path, options) => request({ host: '127.0.0.1', port, path, agent: false, ...options });
  async function ask(path, options = {}, body = '') {
    const [answer] = await once(open(path, options).end(body), 'response');
    return { status: answer.statusCode, headers: answer.headers, body: await text(answer) };
  }
  /** Sends the bytes, ends its side, and gives all that came back. */
  const say = (bytes) => buffer(connect({ host: '127.0.0.1', port, allowHalfOpen: true }).end(bytes));
  return { port, refused, open, ask, say };
}

const connectTo = (authority) => `CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n\r\n`;
const ESTABLISHED = 'HTTP/1.1 200 Connection established\r\n\r\n';

async function site(handle = (_, response) => response.end('hello')) {
  const served = await serve(handle);
  const { port } = served.server.address();
  return {
    ...served,
    port,
    entries: [`app.test:${port}`, `127.0.0.1:${port}`],
    named: `http://app.test:${port}`,
  };
}

describe("a run's proxy", () => {
  it('relays a request as it was written, to the host that it checked', async () => {
    const app = await site((_, response) =>
      response.writeHead(201, { 'set-cookie': ['a=1', 'b=2'] }).end('made'),
    );
    const { ask } = await proxyFor(app.entries);
    const headers = { host: 'other.test', authorization: 'Bearer x', 'proxy-authorization': 'Basic eA==' };
    expect(await ask(`${app.named}/a/../%7e?q='`, { method: 'POST', headers }, 'body')).toMatchObject({
      status: 201,
      headers: { 'set-cookie': ['a=1', 'b=2'] },
      body: 'made',
    });
    expect(app.requests).toMatchObject([
      {
        url: "/a/../%7e?q='",
        body: 'body',
        headers: { host: `app.test:${app.port}`, authorization: 'Bearer x' },
      },
    ]);
    expect(app.requests[0].headers).not.toHaveProperty('proxy-authorization');
  });

  it.each(['client', 'server'])(
    'streams an answer, and shows the other side when the %s breaks off',
    async (who) => {
      const app = await site((_, response) => response.write('first'));
      const asked = once(app.server, 'request');
      const { open } = await proxyFor(app.entries);
      const [answer] = await once(open(app.named).end(), 'response');
      expect(String(await once(answer, 'data'))).toBe('first');
      const [, sending] = await asked;
      const [broken, other] = who === 'client' ? [answer, sending] : [sending, answer];
      broken.destroy();
      await new Promise((closed) => other.on('error', () => {}).on('close', closed));
      expect(answer.complete).toBe(false);
    },
  );

  it('tunnels early bytes, and a large answer that follows the end of the question', async () => {
    const echo = createServer({ allowHalfOpen: true }, async (socket) => {
      const chunks = [];
      socket.on('data', (chunk) => chunks.push(chunk)).on('end', () => socket.end(Buffer.concat(chunks)));
    });
    const authority = `127.0.0.1:${await listening(echo)}`;
    const { say } = await proxyFor([authority]);
    const data = randomBytes(8 * 1024 * 1024);
    const answer = await say(Buffer.concat([Buffer.from(connectTo(authority)), data]));
    expect(answer.equals(Buffer.concat([Buffer.from(ESTABLISHED), data]))).toBe(true);
  });

  it('sends no chunks to a client of HTTP/1.0', async () => {
    const app = await site((_, response) => response.write('one', () => response.end('two')));
    const { port } = await proxyFor(app.entries);
    const client = connect(port, '127.0.0.1');
    client.write(`GET ${app.named}/ HTTP/1.0\r\n\r\n`);
    expect(await text(client)).toMatch(/\r\n\r\nonetwo$/);
  });

  it('carries a WebSocket', async () => {
    const app = await site();
    new WebSocketServer({ server: app.server }).on('connection', (peer) =>
      peer.on('message', (said) => peer.send(said)),
    );
    const { port } = await proxyFor(app.entries);
    const socket = new WebSocket(`ws://127.0.0.1:${port}`, {
      finishRequest: (asked) => Object.assign(asked, { path: `${app.named}/live` }).end(),
    });
    await once(socket, 'open');
    socket.send('ping');
    expect(String((await once(socket, 'message'))[0])).toBe('ping');
    socket.terminate();
  });

  it('refuses by every way in, and says why', async () => {
    const app = await site();
    const { ask, say, refused } = await proxyFor([`app.test:${app.port}`]);
    const address = `127.0.0.1:${app.port}`;
    const remedy = `An operator can add ${address} to the agent's isolation.network.\n`;
    expect(await ask(app.url)).toMatchObject({
      status: 403,
      body: `Reeve refused ${address}: it is not listed. ${remedy}`,
    });
    expect((await ask(app.named)).body).toContain(
      `resolves to 127.0.0.1, which is neither public nor listed. ${remedy}`,
    );
    expect(await ask(app.url, { headers: { connection: 'upgrade', upgrade: 'websocket' } })).toMatchObject({
      status: 403,
    });
    expect(String(await say(connectTo(address)))).toMatch(
      /^HTTP\/1.1 403 Host not in Reeve's isolation.network\r\n/,
    );
    expect([refused, app.requests]).toEqual([Array(4).fill(address), []]);
  });

  it('answers a bad request with 400 and a dead server with 502, and records neither', async () => {
    const app = await site();
    await app.close();
    const { ask, say, refused } = await proxyFor(app.entries);
    for (const path of ['/', 'ftp://app.test/', 'http://:80/']) expect((await ask(path)).status).toBe(400);
    for (const bytes of [connectTo('app.test'), '\x16\x03\x01'])
      expect(String(await say(bytes))).toMatch(/^HTTP\/1.1 400/);
    expect(await ask(app.named)).toMatchObject({
      status: 502,
      body: expect.stringContaining('ECONNREFUSED'),
    });
    expect(refused).toEqual([]);
  });

  it("goes through the operator's proxy with its login, but for what is exempt, on loopback or refused", async () => {
    const app = await site();
    const corporate = await serve((_, response) => response.end('relayed'));
    const tunnels = [];
    corporate.server.on('connect', ({ url, headers }, socket) => {
      tunnels.push([url, headers['proxy-authorization']]);
      socket.end(url.endsWith(':443') ? 'HTTP/1.1 200 OK\r\n\r\ngreeting' : 'HTTP/1.1 407 No\r\n\r\n');
    });
    const known = { 'app.test': ['127.0.0.1'], 'inner.test': ['10.0.0.1'] };
    const { ask, say } = await proxyFor(['far.test', 'exempt.test', 'inner.test', ...app.entries], {
      upstream: { url: corporate.url.replace('//', '//ann:p%40ss@'), exempt: 'exempt.test' },
      resolve: async (name) => known[name] ?? Promise.reject(new Error('no such name')),
    });
    const login = `Basic ${btoa('ann:p@ss')}`;
    expect((await ask('http://far.test/a')).body).toBe('relayed');
    expect(String(await say(connectTo('far.test:443')))).toBe(`${ESTABLISHED}greeting`);
    expect(String(await say(connectTo('far.test:80')))).toContain('the upstream proxy answered 407');
    expect((await ask('http://exempt.test/')).body).toContain('no such name');
    expect((await ask(app.named)).body).toBe('hello');
    for (const url of ['http://inner.test/', 'http://unlisted.test/'])
      expect((await ask(url)).status).toBe(403);
    expect(corporate.requests).toMatchObject([
      { url: 'http://far.test/a', headers: { 'proxy-authorization': login } },
    ]);
    expect(tunnels).toEqual([
      ['far.test:443', login],
      ['far.test:80', login],
    ]);
  });

  it('records each refused host once, and twenty at most', () => {
    const { dir } = sandbox({ git: false });
    const record = refusalRecorder(dir);
    const refusals = Array.from({ length: 30 }, (_, n) => ({ host: `h${n}.test:443`, allow: `h${n}.test` }));
    for (const refusal of refusals.flatMap((each) => [each, each])) record(refusal);
    expect(refusedHostsIn(dir)).toEqual(refusals.slice(0, 20));
  });
});
