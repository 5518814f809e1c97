import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { afterEach, expect, it, vi } from 'vitest';
import { post } from '../../src/service/notifications/post.ts';
import { MAX_RESPONSE_BYTES } from '../../src/system/payloads.ts';
import { jobBench } from '../jobs/job-bench.ts';
import { stated } from '../limits/stated.ts';
import { resource } from '../support/index.ts';
import { serve, workbench } from './workbench.ts';

afterEach(() => vi.unstubAllEnvs());

const answering = (status, body = '', headers = {}) =>
  serve((_, response) => response.writeHead(status, headers).end(body));
const notify = (url) => post(new URL(url), { id: 'one' }, new AbortController().signal);

it.each([
  [
    '{"message":"Invalid","errors":[{"field":"title","code":"missing"}],"url":"/a"}',
    'Invalid; title; missing',
  ],
  ['{"error":{"message":"No such customer","request":"req_81723"}}', 'No such customer'],
  ['{"error":"invalid_grant","error_description":"Expired"}', 'invalid_grant; Expired'],
  ['\uFEFF{"errorMessages":["No project"]}', 'No project'],
  ['{"title":["is blank"]}', 'is blank'],
  ['{"to":["is blank"]}', '{"to":["is blank"]}'],
  ['<!doctype html><title>Blocked</title><style>p {}</style>', 'Blocked'],
  ['<Error><Code>NoSuchKey</Code></Error>', 'NoSuchKey'],
  ['no\r\n\u001bctext', 'no \\x1bctext'],
])('finds the words of the refusal %j, for a Tool and a notification', async (body, words) => {
  const { url } = await answering(422, gzipSync(body), { 'content-encoding': 'gzip' });
  const error = `HTTP 422: ${words}`;
  expect(await workbench().call({ http: { url } })).toMatchObject({ effect: 'none', error });
  expect(await notify(url)).toMatchObject({ error });
});

it('tells the caller the details of a refusal, bounded and without the secret', async () => {
  vi.stubEnv('AUTH', 'Bearer hunter/two');
  const body = `{"message":"hunter\\/two may not","limit":25000,"more":"${'^'.repeat(50_000)}"}`;
  const { url } = await answering(422, body);
  const http = { url, headers: { Authorization: { fromEnv: 'AUTH' } } };
  const job = await jobBench({}, resource('Tool', 'send', { http }));
  const { status, message } = await job.call();
  const [why, quote] = message.split('\nThe provider answered: ');
  expect([status, why]).toEqual(['failed', expect.stringMatching(/HTTP 422: \[redacted\] may not$/)]);
  expect(quote).toContain('{"message":"[redacted] may not","limit":25000');
  expect(quote).toHaveLength(stated("A provider's refusal")[0]);
});

it("keeps a notification's URL out of what its target said", async () => {
  const said = (request) => `Cannot POST ${request.headers.host}${request.url}: bad token s3/cret for T0KEN.`;
  const { url } = await serve((request, response) =>
    response.writeHead(404).end(said(request).padEnd(9000, '^')),
  );
  const { error } = await notify(`${url}/hooks/T0KEN?token=s3%2Fcret`);
  expect(error).toMatch(/^HTTP 404: Cannot POST .*: bad token \[redacted\] for \[redacted\]/);
  expect(error).not.toMatch(/T0KEN|cret|127\.0/);
  expect(error).toHaveLength('HTTP 404: '.length + stated("A provider's refusal")[1]);
});

it('keeps the status of a refusal whose body breaks off', async () => {
  const { url } = await serve((request, response) =>
    response.writeHead(401).write('a', () => request.socket.destroy()),
  );
  expect(await workbench().call({ http: { url } })).toMatchObject({ error: 'HTTP 401', cause: 'auth' });
  expect(await notify(url)).toMatchObject({ error: 'HTTP 401' });
});

const LATER = Date.UTC(2099, 0, 1);
const SPENT = { 'x-ratelimit-remaining': '0' };

it.each([
  [403, { 'retry-after': new Date(LATER).toUTCString() }, '', true, LATER],
  [403, { ...SPENT, 'x-ratelimit-reset': LATER / 1000 }, '', true, LATER],
  [429, { 'x-rate-limit-reset': LATER }, '', true, LATER],
  [403, { 'ratelimit-remaining': '0', 'ratelimit-reset': new Date(LATER).toISOString() }, '', true, LATER],
  [403, { ...SPENT, 'x-ratelimit-reset': '1500000000' }, '', true, undefined],
  [
    403,
    { 'x-ratelimit-remaining': '12', 'x-ratelimit-reset': LATER / 1000 },
    'You exceeded a secondary rate limit',
    true,
  ],
  [403, { 'x-ratelimit-remaining': '12', 'x-ratelimit-reset': LATER / 1000 }, 'Forbidden', false, undefined],
  [401, SPENT, '', false, undefined],
])(
  'takes %i with %j and "%s" for a rate limit: %s',
  async (status, headers, body, isLimit, retryAt = undefined) => {
    const { url } = await answering(status, body, headers);
    const outcome = await workbench().call({ http: { url } });
    expect([outcome.cause, outcome.retryAt]).toEqual([isLimit ? 'temporary' : 'auth', retryAt]);
    expect(await notify(url)).toMatchObject({ isBusy: isLimit, retryAt });
  },
);

it('counts a reset in seconds from now', async () => {
  const { url } = await answering(403, '', { ratelimit: '"default";r=0;t=50' });
  const before = Date.now();
  const { retryAt } = await workbench().call({ http: { url } });
  expect(retryAt).toSatisfy((at) => at >= before + 50_000 && at <= Date.now() + 50_000);
});

it.each([
  'application/x-www-form-urlencoded',
  'Application/X-WWW-Form-Urlencoded; charset=utf-8',
  'multipart/form-data',
])('sends a form for %s, through a redirect too', async (type) => {
  const { call } = workbench();
  const final = await answering(200);
  const { url } = await answering(307, '', { location: final.url });
  const http = { url: `${url}/?team=1`, headers: { 'Content-Type': type } };
  await call({ http }, { to: 'é &=+', n: [1, true], none: null, meta: { a: 1 } });
  const [{ body, headers }] = final.requests;
  const form = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData();
  expect([...form].join('|')).toBe('to,é &=+|n,1|n,true|meta,{"a":1}');
  expect(await call({ http }, { team: 2 })).toMatchObject({ error: expect.stringContaining('is fixed') });
});

it.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['br', brotliCompressSync],
  ['GZIP', gzipSync],
  ['gzip', String],
])('judges and masks a response that is said to be in %s (%#)', async (encoding, encode) => {
  const { call, body } = workbench();
  vi.stubEnv('KEY', 'hunter-two');
  const { url } = await answering(200, encode('{"ok":true,"key":"hunter-two"}'), {
    'content-encoding': encoding,
  });
  const outcome = await call({ http: { url, success: { ok: true }, headers: { Key: { fromEnv: 'KEY' } } } });
  expect([outcome.effect, `${body(outcome)}`]).toEqual(['done', '{"ok":true,"key":"[redacted]"}']);
});

it('decodes no more than the limit, and says when gzip ends early', async () => {
  const { call } = workbench();
  const got = async (bytes) =>
    call({ http: { url: (await answering(200, bytes, { 'content-encoding': 'gzip' })).url } });
  const megabyte = gzipSync(Buffer.alloc(2 ** 20));
  const response = { size: MAX_RESPONSE_BYTES, truncated: true };
  expect(await got(Buffer.concat(Array(5000).fill(megabyte)))).toMatchObject({ effect: 'done', response });
  expect(await got(megabyte.subarray(0, 500))).toMatchObject({
    effect: 'done',
    response: { truncated: true },
  });
  expect(await got('')).toMatchObject({ effect: 'done', response: { text: '' } });
});
