import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { post } from '../../src/service/notifications/post.ts';
import { routeTo } from '../../src/system/http/proxy.ts';
import { serve, workbench } from './workbench.ts';

beforeEach(() => {
  for (const name of ['NO_PROXY', 'no_proxy']) vi.stubEnv(name, '');
});
afterEach(() => vi.unstubAllEnvs());

const LOGIN = `Basic ${btoa('ann:p@ss')}`;
const NEVER_SENT = { effect: 'none', cause: 'temporary' };

/** A server, and a proxy that answers in its place: plain requests with `status`, and CONNECT by `onConnect`. */
async function proxied(status = 200, onConnect = (_socket) => {}) {
  const target = await serve((_, response) => response.end());
  const proxy = await serve((_, response) => response.writeHead(status).end());
  proxy.server.on('connect', ({ method, url, headers }, socket) => {
    proxy.requests.push({ method, url, headers });
    onConnect(
      socket
        .on('error', () => {})
        .on('end', () => socket.destroy())
        .resume(),
    );
  });
  vi.stubEnv('REEVE_PROXY', proxy.url.replace('//', '//ann:p%40ss@'));
  return { target, proxy, host: new URL(target.url).host };
}

it('hands plain HTTP to the proxy, for Tools, MCP servers and notifications', async () => {
  const { target, proxy, host } = await proxied();
  const { call } = workbench();
  const url = `${target.url}/a?b=1`;
  expect(await call({ http: { url } })).toMatchObject({ effect: 'done' });
  expect(await post(new URL(url), { id: 'one' }, new AbortController().signal)).toBeNull();
  await call({ mcp: { url } }, {}, { remote: 'echo' });
  const relayed = { url, headers: { host, 'proxy-authorization': LOGIN } };
  expect(proxy.requests.slice(0, 3)).toMatchObject([relayed, relayed, relayed]);
  expect(target.requests).toEqual([]);
});

it('uses no proxy that was set for other programs', async () => {
  const { target, proxy } = await proxied();
  vi.stubEnv('REEVE_PROXY', '');
  for (const name of ['HTTP_PROXY', 'http_proxy', 'ALL_PROXY']) vi.stubEnv(name, proxy.url);
  await workbench().call({ http: { url: target.url } });
  expect([target.requests.length, proxy.requests.length]).toEqual([1, 0]);
});

it.each([
  ['refuses', (socket) => socket.end('HTTP/1.1 403 No\r\n\r\n'), 'it answered 403'],
  ['cannot get through', (socket) => socket.end('HTTP/1.1 502 No\r\n\r\nno'), 'it answered 502'],
  ['wants a login', (socket) => socket.end('HTTP/1.1 407 No\r\n\r\n'), 'check the user and password'],
  ['hangs up', (socket) => socket.end(), 'ended'],
  ['is silent', () => {}, 'timed out'],
  ['opens a tunnel to nothing', (socket) => socket.end('HTTP/1.1 200 OK\r\n\r\n'), 'ECONNRESET'],
])('has sent nothing when the proxy %s', async (_, onConnect, cause) => {
  const { proxy, host } = await proxied(200, onConnect);
  const http = { url: `https://${host}/a`, headers: { 'X-Key': 'k' } };
  const outcome = await workbench().call({ http, timeoutSec: cause === 'timed out' ? 0.5 : 30 });
  expect(outcome).toMatchObject({
    ...NEVER_SENT,
    error: expect.stringMatching(`through the proxy .*${cause}`),
  });
  expect(proxy.requests).toMatchObject([
    { method: 'CONNECT', url: host, headers: { 'proxy-authorization': LOGIN } },
  ]);
  expect(proxy.requests[0].headers['x-key']).toBeUndefined();
});

it.each([
  [407, NEVER_SENT],
  [502, { effect: 'unsure' }],
])("takes a proxy's %i to a plain request for %j", async (status, outcome) => {
  const { target } = await proxied(status);
  expect(await workbench().call({ http: { url: target.url } })).toMatchObject(outcome);
});

it('never goes round a proxy that is down or misspelt, nor shows its password', async () => {
  const { target, proxy } = await proxied();
  const send = () => workbench().call({ http: { url: target.url } });
  await proxy.close();
  expect(await send()).toMatchObject({ ...NEVER_SENT, error: expect.stringContaining('through the proxy') });
  for (const value of ['socks5://ann:hunter@127.0.0.1:1', 'http://ann:1/hunter@127.0.0.1:1']) {
    vi.stubEnv('REEVE_PROXY', value);
    expect((await send()).error).toMatch(/^REEVE_PROXY is not the URL of an HTTP proxy(?!.*hunter)/);
  }
  expect(target.requests).toEqual([]);
});

it.each([
  ['*', 'http://a.test', true],
  ['b.test, A.test', 'http://api.a.test', true],
  ['.a.test', 'http://a.test', true],
  ['a.test', 'http://data.test', false],
  ['a.test:443', 'https://a.test', true],
  ['a.test:443', 'http://a.test', false],
  ['127.0.0.0/8', 'http://127.1.2.3', true],
  ['127.0.0.0/24,127.0.0.0/99', 'http://127.1.2.3', false],
  ['::1', 'http://[::1]:8080', true],
])('under NO_PROXY=%s plans to reach %s directly: %s', async (exempt, url, isDirect) => {
  vi.stubEnv('REEVE_PROXY', '127.0.0.1:1');
  vi.stubEnv('NO_PROXY', exempt);
  const { kind } = await routeTo(new URL(url), new AbortController().signal);
  expect(kind === 'direct').toBe(isDirect);
});
