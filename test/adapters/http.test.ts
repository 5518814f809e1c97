import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { webhookHeaders } from '../../src/in-run/bridges/http/signature.ts';
import { issue, resource, sandbox, until } from '../support/index.ts';

async function remoteAgent(routes: Record<string, (response: ServerResponse) => unknown>) {
  const requests: { path: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const server = createServer(async (request, response) => {
    const path = request.url?.slice(1) ?? '';
    requests.push({ path, headers: request.headers, body: await text(request) });
    routes[path]?.(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests, close };
}

const assigned = (name: string, url: string, adapter = {}) =>
  resource('Agent', name, { adapter: { type: 'http', url, ...adapter } }) +
  issue(name, { assigneeAgent: name, description: 'Say "hi"' });

it('signs as the example of Standard Webhooks does', () => {
  const secret = 'whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw';
  const headers = webhookHeaders(
    'msg_p5jXN8AQM9LWM0D4loKWxJek',
    '{"test": 2432232314}',
    secret,
    1614265330_000,
  );
  expect(headers['webhook-signature']).toBe('v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=');
});

it('sends a signed run, and classes each kind of answer', async () => {
  const usage = { inputTokens: 7, outputTokens: 3, costUsd: 0.5 };
  const routes = {
    ok: (response) => response.end(JSON.stringify({ summary: 'Said hi', usage })),
    hook: (response) => response.writeHead(202).end(),
    busy: (response) => response.writeHead(429, { 'retry-after': '7200' }).end(),
    down: (response) => response.writeHead(503).end(),
    denied: (response) => response.writeHead(401).end('bad key hunter2-hunter2'),
    moved: (response) => response.writeHead(307, { location: '/elsewhere' }).end(),
  } satisfies Parameters<typeof remoteAgent>[0];
  const remote = await remoteAgent(routes);
  const gone = await remoteAgent({});
  const box = sandbox();
  const secrets = { secret: { fromEnv: 'SIGNING' }, headers: { 'X-Key': { fromEnv: 'KEY' } } };
  const specs = Object.keys(routes).map((name) =>
    assigned(name, `${remote.url}/${name}`, { ...secrets, callback: name !== 'hook' }),
  );
  box.commit({ 'specs/all.yaml': specs.join('') + assigned('gone', gone.url, { callback: false }) });
  gone.close();
  await box.reeve('reconcile --once', { env: { SIGNING: 'open sesame', KEY: 'hunter2-hunter2' } });

  const [runs, issues, wakes] = await Promise.all(
    ['runs', 'issues', 'wakes'].map((kind) => box.json(`get ${kind}`)),
  );
  const endings = runs.map((run: Record<string, string>) => {
    const { status } = issues.find(({ name }: { name: string }) => name === run.issue);
    return `${run.agent} ${run.errorCode} ${status}`;
  });
  expect(endings.sort()).toEqual([
    'busy rate_limited in_progress',
    'denied auth_failed blocked',
    'down remote_unavailable in_progress',
    'gone remote_unreachable in_progress',
    'hook null done',
    'moved redirected blocked',
    'ok null done',
  ]);
  expect(remote.requests.map(({ path }) => path).sort()).toEqual(Object.keys(routes).sort());
  expect(JSON.stringify(runs)).not.toContain('hunter2');
  const retry = wakes.findLast(({ agent }: { agent: string }) => agent === 'busy');
  expect(new Date(retry.notBefore).getTime()).toBeGreaterThan(Date.now() + 7000_000);

  const run = runs.find(({ agent }: { agent: string }) => agent === 'ok');
  expect(run).toMatchObject({ summary: 'Said hi', usage: { ...usage, cachedInputTokens: null } });
  const { headers = {}, body = '' } = remote.requests.find(({ path }) => path === 'ok') ?? {};
  const signed = `${run.id}.${headers['webhook-timestamp']}.${body}`;
  expect(headers).toMatchObject({
    'idempotency-key': run.id,
    'x-key': 'hunter2-hunter2',
    'webhook-signature': `v1,${createHmac('sha256', 'open sesame').update(signed).digest('base64')}`,
  });
  expect(JSON.parse(body)).toMatchObject({
    runId: run.id,
    prompt: 'ok\n\nSay "hi"',
    issue: { name: 'ok' },
    wake: { source: 'assignment' },
  });
  expect(JSON.parse(remote.requests.find(({ path }) => path === 'hook')?.body ?? '').callback).toBeNull();
});

it('takes reports after a 202, across the death of the reconciler, until the deadline', async () => {
  const accept = (response: ServerResponse) => response.writeHead(202).end();
  const remote = await remoteAgent({ good: accept, bad: accept, silent: accept });
  const box = sandbox();
  const once = (spec: string) => spec.replace('spec:\n', 'spec:\n  autoRecover: false\n');
  box.commit({
    'specs/all.yaml':
      assigned('good', `${remote.url}/good`) +
      once(assigned('bad', `${remote.url}/bad`)) +
      once(assigned('silent', `${remote.url}/silent`, { timeoutSec: 1 })),
  });
  const first = box.start('reconcile --once');
  const callbackOf = (name: string) =>
    until(() => JSON.parse(remote.requests.find(({ path }) => path === name)?.body ?? '').callback);
  const [good, bad] = await Promise.all([callbackOf('good'), callbackOf('bad')]);
  const post = async ({ url, token }: typeof good, name: string, input: object, headers = {}) => {
    const request = { method: 'POST', body: JSON.stringify(input) };
    const response = await fetch(`${url}/${name}`, {
      ...request,
      headers: { authorization: `Bearer ${token}`, ...headers },
    });
    return response.status;
  };

  expect(await post({ ...good, token: bad.token }, 'finish', { status: 'failed' })).toBe(401);
  expect(await post(good, 'finish', { status: 'ok' })).toBe(400);
  expect(await post(good, 'pause', { agent: 'bad' })).toBe(403);
  expect(await post(good, 'finish', { status: 'failed', summary: 'x'.repeat(5 * 2 ** 20) })).toBe(400);
  for (const _ of ['sent', 'sent again'])
    expect(await post(good, 'issue_comment', { message: 'Begun' }, { 'idempotency-key': 'a' })).toBe(200);
  expect(await post(bad, 'finish', { status: 'failed', error: 'No ink' })).toBe(200);

  await first.kill();
  expect(await post(good, 'issue_comment', { message: 'Nobody home' })).toBe(200);
  const second = box.start('reconcile --once');
  expect(await post(good, 'issue_show', {})).toBe(200);
  expect(await post(good, 'finish', { status: 'succeeded', summary: 'Printed' })).toBe(200);
  await second.exited;

  const [runs, comments] = await Promise.all([box.json('get runs'), box.json('get comments --issue good')]);
  expect(runs).toHaveLength(3);
  expect(Object.fromEntries(runs.map((run: { agent: string }) => [run.agent, run]))).toMatchObject({
    good: { status: 'succeeded', summary: 'Printed' },
    bad: { status: 'failed', errorCode: 'remote_failed' },
    silent: { status: 'timed_out' },
  });
  expect(comments).toMatchObject([{ body: 'Begun' }, { body: 'Nobody home' }]);
});
