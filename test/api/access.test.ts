import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parseAddress } from '../../src/server/address.ts';
import { MAX_BODY_BYTES } from '../../src/server/protocol.ts';
import { ROUTES } from '../../src/server/routes/index.ts';
import { agent, issue } from '../support/resources.ts';
import { bearer, served, TOKEN } from './served.ts';

const SPECS = agent('builder', 'true') + issue('work', { assigneeAgent: 'builder' }) + issue('other');

it('refuses a missing or wrong credential on every route but health and the console files', async () => {
  const api = await served(SPECS);
  const run = await api.run();
  const runToken = await api.tokenOf(run);
  const before = await api.events('');
  const wrong = [
    {},
    bearer(`${TOKEN}x`),
    bearer(`${run.id}.guess`),
    { authorization: TOKEN, cookie: `token=${TOKEN}` },
    { 'x-gitlab-token': '', 'x-hub-signature-256': 'sha256=00' },
  ];
  const isOpen = ({ path }) => ['/healthz', '/readyz', '/'].includes(path) || path.startsWith('/:name{');
  const guarded = ROUTES.filter((route) => !isOpen(route));
  expect(ROUTES.length - guarded.length).toBe(4);

  for (const { method, path, access } of guarded) {
    const credentials = [...wrong];
    if (!path.includes('/operations/')) credentials.push(bearer(runToken));
    if (access === 'signature') credentials.push(bearer(TOKEN));
    const target = `${path.replace(':name', run.id)}?token=${TOKEN}`;
    const answers = await Promise.all(credentials.map((headers) => api.ask(target, { method, headers })));
    for (const { status, body } of answers)
      expect([path, status, body.error.kind]).toEqual([path, 401, 'unauthorized']);
  }
  expect((await api.ask('/api/v1/nothing')).status).toBe(401);
  expect(await api.events('')).toEqual(before);
});

it('tells a stranger only that it is up, and serves only the console from its folder', async () => {
  const api = await served(SPECS);
  writeFileSync(join(api.backend.places.stateDir, 'private.txt'), 'private');
  for (const path of ['/healthz', '/readyz'])
    expect((await api.ask(path, { headers: { host: 'probe.internal' } })).body).toEqual({ ok: true });

  const page = await api.ask('/');
  expect(page.body).toBe('<title>Reeve</title>');
  expect(page.headers).toMatchObject({
    'content-type': expect.stringContaining('text/html'),
    'content-security-policy': expect.stringContaining("default-src 'none'; script-src 'self';"),
    'x-content-type-options': 'nosniff',
  });
  for (const path of ['/../private.txt', '/..%2fprivate.txt', '/a%2f..%2f..%2fprivate.txt'])
    expect([401, 404]).toContain((await api.ask(path)).status);

  api.store.read = () => Promise.reject(new Error('the disk at /secret/path is gone'));
  expect(await api.ask('/readyz')).toMatchObject({ status: 503, body: { ok: false } });
});

it('checks Host, Origin and the size of a body', async () => {
  const api = await served(SPECS);
  const statusWith = async (headers) =>
    (await api.ask('/api/v1/status', { headers: { ...bearer(TOKEN), ...headers } })).status;
  const accepted = [
    { origin: api.url },
    { host: 'localhost:9000', origin: 'http://localhost:9000' },
    { host: 'Reeve.Example.com', origin: 'https://reeve.example.com' },
    { origin: 'https://reeve.example.com' },
  ];
  const refused = [
    { host: 'other.example.com' },
    { origin: 'https://other.example.com' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
  ];
  expect(await Promise.all(accepted.map(statusWith))).toEqual([200, 200, 200, 200]);
  expect(await Promise.all(refused.map(statusWith))).toEqual([403, 403, 403, 403]);

  const post = (headers, body) =>
    api.ask('/api/v1/operations/wake', { method: 'POST', headers: { ...bearer(TOKEN), ...headers }, body });
  for (const answer of [
    await post({ 'content-length': MAX_BODY_BYTES + 1 }, ''),
    await post({ 'transfer-encoding': 'chunked' }, Buffer.alloc(MAX_BODY_BYTES + 1, ' ')),
  ])
    expect(answer.body.error.message).toContain('over 4 MiB');
  expect((await post({}, '{agent')).body.error.message).toContain('not JSON');
});

it("performs operations, and keeps a run's token to that run while it lives", async () => {
  const api = await served(SPECS + agent('rival', 'true') + issue('theirs', { assigneeAgent: 'rival' }));
  const run = await api.run('builder');
  const token = await api.tokenOf(run);

  expect((await api.post('issue_comment', { message: 'from the run' }, token)).status).toBe(200);
  expect((await api.post('issue_comment', { issue: 'other', message: 'from a person' })).status).toBe(200);
  expect(await api.comments()).toEqual(['builder: from the run', 'operator: from a person']);
  expect((await api.post('pause', { agent: 'rival' }, token)).status).toBe(403);
  expect((await api.post('issue_checkout', { issue: 'theirs' }, token)).status).toBe(409);
  expect((await api.post('wake', { agent: 'nobody' })).status).toBe(404);
  expect((await api.post('wake', {})).status).toBe(400);
  expect((await api.post('effect_turn', {})).status).toBe(404);

  await run.ends();
  expect((await api.post('issue_comment', { message: 'late' }, token)).status).toBe(401);
});

it('binds to loopback unless a host is named', () => {
  expect(['80', ':0', '0.0.0.0:80', '[::1]:80'].map(parseAddress)).toEqual([
    { host: '127.0.0.1', port: 80 },
    { host: '127.0.0.1', port: 0 },
    { host: '0.0.0.0', port: 80 },
    { host: '::1', port: 80 },
  ]);
  for (const text of ['', 'localhost', '70000', 'http://x:1'])
    expect(() => parseAddress(text)).toThrow('HOST:PORT');
});
