import { afterEach, expect, it, vi } from 'vitest';
import { MAX_RESPONSE_BYTES } from '../../src/system/payloads.ts';
import { serve, workbench } from './workbench.ts';

afterEach(() => vi.unstubAllEnvs());

it('sends the key, ids and arguments, and keeps the correlation id but not the secret', async () => {
  const { call, body } = workbench();
  vi.stubEnv('AUTH', 'Bearer hunter-two');
  const { url, requests } = await serve((_, response) =>
    response.setHeader('X-Ticket', 't-1').end('hi hunter-two'),
  );
  const http = { url, headers: { Authorization: { fromEnv: 'AUTH' } }, correlationHeader: 'X-Ticket' };
  const outcome = await call({ http }, { to: 'é' });
  expect([outcome.effect, outcome.correlationId, `${body(outcome)}`]).toEqual([
    'done',
    't-1',
    'hi [redacted]',
  ]);
  const headers = { authorization: 'Bearer hunter-two', 'idempotency-key': 'key', 'reeve-step-id': 'step' };
  expect(requests).toMatchObject([{ method: 'POST', body: '{"to":"é"}', headers }]);

  const get = { http: { url: `${url}/?team=1`, method: 'GET' } };
  await call(get, { q: 'a&b', n: [1, 2] });
  expect(await call(get, { team: 2 })).toMatchObject({ effect: 'none' });
  expect(requests.at(-1).url).toBe('/?team=1&q=a%26b&n=1&n=2');
});

it.each([
  [300, 'none', 'ambiguous_recipient'],
  [400, 'none', undefined],
  [401, 'none', 'auth'],
  [403, 'none', 'auth'],
  [408, 'none', 'temporary'],
  [429, 'none', 'temporary'],
  [504, 'unsure', undefined],
])('takes %i for %s', async (status, effect, cause) => {
  const { url } = await serve((_, response) => response.writeHead(status).end());
  const outcome = await workbench().call({ http: { url } });
  expect([outcome.effect, outcome.cause, outcome.error]).toEqual([effect, cause, `HTTP ${status}`]);
  expect(outcome.isRateLimit ?? false).toBe(status === 429);
});

it('reads Retry-After in both forms', async () => {
  const { call } = workbench();
  const { url } = await serve((_, response, body) => response.writeHead(429, JSON.parse(body)).end());
  const retryAt = async (value) => (await call({ http: { url } }, { 'Retry-After': value })).retryAt;
  const before = Date.now();
  expect(await retryAt('120')).toSatisfy((at) => at >= before + 120_000 && at <= Date.now() + 120_000);
  expect(await retryAt('Wed, 21 Oct 2099 07:28:00 GMT')).toBe(Date.UTC(2099, 9, 21, 7, 28));
  expect(await retryAt('soon')).toBeUndefined();
});

it('tells never sent from sent with no answer', async () => {
  const { call } = workbench();
  const { url, close } = await serve((request, response) => {
    if (request.url === '/drop') request.socket.destroy();
    if (request.url === '/stall') response.write('a');
  });
  expect(await call({ http: { url: `${url}/drop` } })).toMatchObject({ effect: 'unsure' });
  for (const path of ['hang', 'stall']) {
    const outcome = await call({ http: { url: `${url}/${path}` }, timeoutSec: 0.3 });
    expect(outcome).toMatchObject({ effect: 'unsure', error: 'sent, but timed out after 0.3 s' });
  }
  const neverSent = { effect: 'none', cause: 'temporary' };
  expect(await call({ http: { url: url.replace('http', 'https') } })).toMatchObject(neverSent);
  await close();
  expect(await call({ http: { url } })).toMatchObject(neverSent);
});

it.each([
  [307, 200, 'done', ['POST']],
  [308, 400, 'none', ['POST']],
  [303, 200, 'done', ['GET']],
  [303, 404, 'done', ['GET']],
  [302, 200, 'unsure', []],
  [301, 200, 'unsure', []],
])('takes a POST redirected by %i to a %i for %s', async (status, final, effect, methods) => {
  const other = await serve((_, response) => response.writeHead(final).end());
  const { url } = await serve((_, response) => response.writeHead(status, { location: other.url }).end());
  const outcome = await workbench().call({ http: { url, headers: { 'X-Key': 'k' } } });
  expect(outcome.effect).toBe(effect);
  expect(other.requests.map(({ method, headers }) => headers['x-key'] ?? method)).toEqual(methods);
});

it('checks the URL and each redirect against the allowed domains, and ends a loop', async () => {
  const { call } = workbench();
  const other = await serve((_, response) => response.writeHead(307, { location: '/' }).end());
  const { url } = await serve((_, response) => response.writeHead(307, { location: other.url }).end());
  const refusal = { effect: 'none', error: expect.stringContaining('allowedDomains') };
  for (const each of [url, other.url]) {
    expect(await call({ http: { url: each } }, {}, { allowedDomains: [new URL(url).host] })).toMatchObject(
      refusal,
    );
  }
  expect(other.requests).toEqual([]);
  expect(await call({ http: { url } })).toMatchObject({ effect: 'none', error: 'more than 5 redirects' });
});

it('caps a 50 MB response, and keeps a binary one byte for byte', async () => {
  const { call, body } = workbench();
  const bytes = Buffer.from([0, 255, 254, 10, 13]);
  const { url } = await serve((request, response) =>
    response.end(request.url === '/big' ? Buffer.alloc(50e6) : bytes),
  );
  const large = await call({ http: { url: `${url}/big` } });
  expect(large).toMatchObject({ effect: 'done', response: { size: MAX_RESPONSE_BYTES, truncated: true } });
  expect(body(await call({ http: { url } }))).toEqual(bytes);
});

const SLACK = { success: { ok: true }, failure: { error: ['channel_not_found', 'not_in_channel'] } };

it.each([
  [SLACK, '\uFEFF{"ok":true}', 'done', undefined],
  [SLACK, '{"ok":false,"error":"not_in_channel"}', 'none', 'turned down: not_in_channel'],
  [SLACK, '{"ok":false,"error":"fatal_error"}', 'unsure', 'answered, but "ok" is not true: fatal_error'],
  [SLACK, '{"ok":"true"}', 'unsure', 'answered, but "ok" is not true: {"ok":"true"}'],
  [SLACK, '<p>Sign in</p>', 'unsure', 'answered, but not with JSON: <p>Sign in</p>'],
  [
    { success: { errors: null, 'data.0.state': ['sent', 'queued'] } },
    '{"data":[{"state":"queued"}]}',
    'done',
  ],
  [{ success: { errors: null } }, '', 'unsure', 'answered, but not with JSON'],
  [{ failure: { ok: false } }, '{"ok":false,"message":"no"}', 'none', 'turned down: no'],
  [{ failure: { ok: false } }, 'ok', 'done', undefined],
  [{}, '{"ok":false}', 'done', undefined],
])('under %j takes a 200 with %s for %s', async (rules, text, effect, error = undefined) => {
  const { call, body } = workbench();
  const { url } = await serve((_, response) => response.end(text));
  const outcome = await call({ http: { url, ...rules } });
  expect([outcome.effect, outcome.error, `${body(outcome)}`]).toEqual([effect, error, text]);
});

it('does not take a 303 for success when its result says otherwise', async () => {
  const result = await serve((_, response) => response.end('{"ok":false}'));
  const { url } = await serve((_, response) => response.writeHead(303, { location: result.url }).end());
  expect(await workbench().call({ http: { url, ...SLACK } })).toMatchObject({ effect: 'unsure' });
});
