import { createHmac } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { MAX_DELIVERY_BYTES, readDelivery } from '../../src/server/hook-body.ts';
import { MAX_BODY_BYTES } from '../../src/server/protocol.ts';
import { WriteBack } from '../../src/service/write-back/write-back.ts';
import { HOUR } from '../support/bench-top.ts';
import { agent, resource } from '../support/resources.ts';
import { served } from './served.ts';

const SECRET = 'a shared secret';
const webhook = { secret: { fromFile: 'secret' } };
const routine = (name, spec = {}) =>
  resource('Routine', name, {
    cron: '@yearly',
    issue: { title: 'Triage', assigneeAgent: 'builder' },
    ...spec,
  });
const signed = (body, secret = SECRET) => ({
  'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
});

async function hooked(specs) {
  const api = await served(agent('builder', 'true') + specs);
  const setSecret = (text) => writeFileSync(join(api.backend.places.repoDir, 'secret'), text);
  setSecret(`${SECRET}\n`);
  const deliver = (path, headers, body = '{}') =>
    api.ask(`/hooks/${path}`, { method: 'POST', headers, body });
  const fire = async (name, id) =>
    (await deliver(`routines/${name}`, { ...signed('{}'), 'x-github-delivery': id })).body;
  return { ...api, setSecret, deliver, fire };
}

it("takes GitHub's signature or GitLab's token, and nothing else", async () => {
  const api = await hooked(resource('Fleet', 'acme', { webhook }) + routine('closed'));
  const statusOf = async (...args) => (await api.deliver(...args)).status;
  expect(await statusOf('git', signed('{"é":1}'), '{"é":1}')).toBe(200);
  expect(await statusOf('git', { 'x-gitlab-token': SECRET })).toBe(200);
  expect(await statusOf('git', signed('another body'))).toBe(401);
  expect(await statusOf('git', signed('{}', 'another secret'))).toBe(401);
  expect(await statusOf('git', { 'x-gitlab-token': 'another secret' })).toBe(401);
  expect((await api.fire('closed', '1')).error.kind).toBe('unauthorized');
  expect(await api.fire('closed', '1')).toEqual(await api.fire('missing', '1'));

  api.setSecret('');
  expect(await statusOf('git', signed('{}', ''))).toBe(401);
  expect(await statusOf('git', { 'x-gitlab-token': '' })).toBe(401);
  expect(api.warnings).toEqual(['/hooks/git refuses every delivery: webhook.secret is empty']);
});

it('takes a signing token, and no replay of what it signed', async () => {
  const api = await hooked(routine('triage', { webhook, overlap: 'allow' }));
  const key = Buffer.alloc(32, 0xe9);
  api.setSecret(`whsec_${key.toString('base64')}`);
  const standard = (id, ageSec = 0, secret = key) => {
    const timestamp = Math.floor(Date.now() / 1000) - ageSec;
    const signature = createHmac('sha256', secret).update(`${id}.${timestamp}.{}`).digest('base64');
    return {
      'webhook-id': id,
      'webhook-timestamp': timestamp,
      'webhook-signature': `v1,b2xk v1,${signature}`,
    };
  };
  const send = async (...args) => (await api.deliver('routines/triage', ...args)).body;

  const first = standard('1');
  expect(await send({ ...first, 'x-gitlab-token': 'an older secret' })).toMatchObject({ outcome: 'fired' });
  for (const header of ['x-github-delivery', 'idempotency-key'])
    expect(await send({ ...first, [header]: '2' })).toMatchObject({ isRepeat: true });
  expect((await send({ ...first, 'webhook-id': '2' })).error.kind).toBe('unauthorized');
  expect((await send(standard('2'), '{ }')).error.kind).toBe('unauthorized');
  for (const ageSec of [400, -400, Number.NaN])
    expect((await send(standard('2', ageSec))).error.message).toContain('may be a replay');
  api.setSecret('whsec_');
  expect((await send(standard('2', 0, Buffer.alloc(0)))).error.kind).toBe('unauthorized');
  expect(await api.issues()).toHaveLength(1);
});

it('takes a form, whether its body or its payload is signed', async () => {
  const api = await hooked(resource('Fleet', 'acme', { webhook }));
  const payload = '{"message": "a + b = 100% é & more"}';
  const form = new URLSearchParams({ payload }).toString();
  const statusOf = async (...args) => (await api.deliver('git', ...args)).status;
  expect(await statusOf(signed(form), form)).toBe(200);
  expect(await statusOf(signed(payload), form)).toBe(200);
  expect(await statusOf(signed(payload), `${form}&payload=other`)).toBe(401);

  for (const body of [form, payload]) {
    const bytes = Readable.from([...Buffer.from(body)].map((byte) => Buffer.of(byte)));
    expect(String(await readDelivery(Object.assign(bytes, { headers: {} }), []))).toBe(payload);
  }
});

it('verifies all of a large delivery, keeps only its start, and refuses one past the limit', async () => {
  const api = await hooked(routine('triage', { webhook }));
  await new WriteBack(api.store, { name: 'status' }, () => {}).announce();
  const push = (branch) => JSON.stringify({ ref: `refs/heads/${branch}`, commits: ['x'.repeat(5e6)] });
  const send = (body, headers = signed(body)) =>
    api.deliver('routines/triage', { ...headers, 'x-github-delivery': '1' }, body);
  expect((await send(`${push('main')} `, signed(push('main')))).status).toBe(401);
  expect((await send(push('status'))).body.outcome).toBe('skipped');
  expect((await send(push('main'))).body.outcome).toBe('fired');
  const announced = await send('', { ...signed(''), 'content-length': MAX_DELIVERY_BYTES + 1 });
  expect(announced.body.error.message).toContain('over 80 MiB');

  const chunk = Buffer.alloc(2 ** 20);
  const stream = (size) =>
    Object.assign(Readable.from(Array(size / chunk.length).fill(chunk)), { headers: {} });
  expect((await readDelivery(stream(MAX_DELIVERY_BYTES), [])).length).toBeLessThan(2 * MAX_BODY_BYTES);
  await expect(readDelivery(stream(MAX_DELIVERY_BYTES + chunk.length), [])).rejects.toThrow('over 80 MiB');
});

it('gives a Routine with no cron no slots, and counts a later cron from when it is added', async () => {
  const api = await hooked(routine('triage', { webhook, cron: undefined }));
  await api.after(3 * HOUR);
  expect((await api.get('routines')).body).toMatchObject([{ cron: null, nextSlotAt: null }]);
  await api.commit(agent('builder', 'true') + routine('triage', { webhook, cron: '@hourly' }));
  await api.pass();
  expect(await api.issues()).toEqual([]);

  await api.commit(agent('builder', 'true') + routine('triage', { webhook, cron: undefined }));
  await api.after(3 * HOUR);
  expect(await api.issues()).toEqual([]);
  expect(await api.fire('triage', '1')).toMatchObject({ outcome: 'fired' });
});

it('fires a Routine once for each delivery, as its overlap and pause allow', async () => {
  const api = await hooked(
    routine('triage', { webhook }) +
      routine('eager', { webhook, overlap: 'allow' }) +
      routine('paused', { webhook, paused: true }),
  );
  const ping = await api.deliver('routines/triage', { ...signed('{}'), 'x-github-event': 'ping' });
  expect(ping.body.outcome).toBe('skipped');
  expect((await api.deliver('routines/triage', signed('{}'))).status).toBe(400);

  const { issue } = await api.fire('triage', '1');
  expect(await api.fire('triage', '2')).toMatchObject({ outcome: 'coalesced', issue });
  await api.pass();
  await api.end();
  expect(await api.fire('triage', '1')).toMatchObject({ outcome: 'fired', issue, isRepeat: true });
  expect(await api.fire('triage', '2')).toMatchObject({ outcome: 'coalesced', isRepeat: true });
  expect(await api.fire('paused', '1')).toMatchObject({ outcome: 'skipped', issue: null });
  await Promise.all(['1', '1', '1', '2'].map((id) => api.fire('eager', id)));
  expect((await api.issues()).map((made) => made.routine)).toEqual(['triage', 'eager', 'eager']);
});

it('fires nothing for news of the status branch, though another process writes it', async () => {
  const api = await hooked(routine('triage', { webhook, overlap: 'allow' }));
  await new WriteBack(api.store, { name: 'ops/status' }, () => {}).announce();
  let id = 0;
  const outcomes = (bodies) =>
    Promise.all(
      bodies.map(async (body) => {
        const headers = { 'x-gitlab-token': SECRET, 'idempotency-key': `${id++}` };
        return (await api.deliver('routines/triage', headers, body)).body.outcome;
      }),
    );
  const about = (branch) => {
    const ref = `refs/heads/${branch}`;
    const payloads = [
      { ref, commits: [] },
      { ref: branch, ref_type: 'branch' },
      { object_kind: 'pipeline', object_attributes: { ref: branch } },
      { event_name: 'repository_update', changes: [{ ref: 'refs/heads/ops/status' }, { ref }] },
      { workflow_run: { head_branch: branch } },
    ].map((payload) => JSON.stringify(payload));
    return [...payloads, new URLSearchParams({ payload: payloads[0] }).toString()];
  };
  expect(new Set(await outcomes(about('ops/status')))).toEqual(new Set(['skipped']));
  expect(await api.issues()).toEqual([]);
  const others = [...about('status'), '{"ref":"refs/tags/ops/status"}', '{"ref":7}', '{', 'text', ''];
  expect(new Set(await outcomes(others))).toEqual(new Set(['fired']));
});

it('stops a Routine whose runs keep firing it, and not a burst of deliveries', async () => {
  const api = await hooked(routine('triage', { webhook, overlap: 'allow', maxChain: 3 }));
  await api.fire('triage', 'push');
  await api.pass();
  for (let id = 0; id < 10 && (await api.live()).length > 0; id++) {
    await api.end();
    await api.fire('triage', `echo-${id}`);
    await api.pass();
  }
  expect((await api.issues()).map(({ status }) => status)).toEqual(['done', 'done', 'done', 'blocked']);
  expect((await api.comments()).at(-1)).toContain('may be firing itself');

  await api.after(HOUR);
  for (const id of 'abcde') {
    await api.fire('triage', id);
    await api.pass();
  }
  expect((await api.issues()).slice(4).map(({ status }) => status)).toEqual([
    'in_progress',
    ...Array(4).fill('todo'),
  ]);
});
