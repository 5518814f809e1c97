import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { agent, issue, resource, sandbox } from '../support/index.ts';

const tool = (name, script, spec = {}) => resource('Tool', name, { command: ['sh', '-c', script], ...spec });
const sends = (name, rest, spec) => tool(name, `cat >> ${name}.sent; ${rest}`, spec);

/** An agent and an issue, both named after the one Tool that the agent may call. */
const work = (name, script = `reeve call ${name}`) =>
  agent(name, script, { tools: [name] }) + issue(name, { assigneeAgent: name });

const CRASHES_THEN_REWORDS = `
  if [ "$REEVE_WAKE_REASON" = issue_assigned ]; then
    reeve call mail --args '{"to":"a@example.com","subject":"Hi","body":"First"}'; kill -9 $$
  fi
  reeve call mail --args '{"body":"Second","subject":"Hi","to":"a@example.com"}'`;

const TWENTY_AT_ONCE = `
  const { readdirSync } = require('node:fs');
  const folder = process.env.REEVE_API_URL.slice('unix:'.length);
  const socketPath = folder + '/' + readdirSync(folder)[0];
  const headers = { authorization: 'Bearer ' + process.env.REEVE_API_KEY };
  for (let n = 0; n < 20; n++)
    require('node:http')
      .request({ socketPath, headers, method: 'POST', path: '/api/v1/operations/call' }, async (response) => {
        const { status, response: text } = await require('node:stream/consumers').json(response);
        require('node:fs').appendFileSync('answers', status + ' ' + text);
      })
      .end('{"tool":"many"}');`;

it('never sends twice, whatever the tool or the agent does', async () => {
  let requests = 0;
  const gateway = createServer((_, response) => {
    requests++;
    response.writeHead(504).end();
  }).listen(0, '127.0.0.1');
  await once(gateway, 'listening');
  onTestFinished(() => void gateway.close());
  const box = sandbox();
  box.commit({
    'twenty.cjs': TWENTY_AT_ONCE,
    'specs/all.yaml': [
      sends('exits', 'exit 1') + work('exits', 'reeve call exits || reeve call exits'),
      resource('Tool', 'gateway', { http: { url: `http://127.0.0.1:${gateway.address().port}` } }),
      work('gateway', 'reeve call gateway || reeve call gateway'),
      sends('mail', 'echo ok', { idempotency: { scope: ['to', 'subject'] } }) +
        work('mail', CRASHES_THEN_REWORDS),
      sends('many', 'sleep 0.2; echo shared') + work('many', `'${process.execPath}' twenty.cjs`),
      issue('many-again', { assigneeAgent: 'many' }),
    ].join(''),
  });
  const sent = (name) => box.read(`${name}.sent`).trim().split('\n');
  expect((await box.reeve('reconcile --once')).code).toBe(0);

  expect([sent('exits').length, requests, sent('mail').length, sent('many').length]).toEqual([1, 1, 1, 2]);
  expect(box.read('answers')).toBe('succeeded shared\n'.repeat(40));
  const [call] = await box.json('get calls --issue exits');
  expect(call).toMatchObject({ tool: 'exits', status: 'unknown', sideEffect: 'external', attempt: 1 });
  expect((await box.reeve(`describe call ${call.id}`)).stdout).toContain(`reeve ledger resolve ${call.id}`);
  expect((await box.reeve('describe job mail')).stdout).toMatch(
    /call\.running.*call\.succeeded.*call\.replayed/s,
  );

  expect((await box.reeve(`ledger resolve ${call.id}`)).stderr).toContain('--as succeeded, or --as failed');
  await box.json(`ledger resolve ${call.id} --as succeeded`);
  await box.reeve('reconcile --once');
  const statuses = Object.fromEntries(
    (await box.json('get issues')).map(({ name, status }) => [name, status]),
  );
  expect(statuses).toEqual({
    exits: 'done',
    gateway: 'blocked',
    mail: 'done',
    many: 'done',
    'many-again': 'done',
  });
  expect([sent('exits').length, requests]).toEqual([1, 1]);
});

it('ends a hung, huge, binary or ever-failing tool clearly', async () => {
  const box = sandbox();
  box.commit({
    'specs/all.yaml': [
      tool('hangs', 'sleep 600', { timeoutSec: 1 }) + work('hangs'),
      tool('huge', 'head -c 50000000 /dev/zero') + work('huge', 'reeve call huge > huge.out 2> huge.err'),
      tool('binary', "printf '\\000\\377\\376'") + work('binary', 'reeve call binary > binary.out'),
      tool('fails', 'echo busy >&2; exit 75') + work('fails'),
    ].join(''),
  });
  await box.reeve('reconcile --once');

  const calls = Object.fromEntries((await box.json('get calls')).map((call) => [call.tool, call]));
  expect(calls).toMatchObject({
    hangs: { status: 'unknown', attempt: 1 },
    huge: { status: 'succeeded' },
    binary: { status: 'succeeded', responsePreview: 'binary data (3 bytes)' },
    fails: { status: 'failed', attempt: 4, error: expect.stringContaining('busy') },
  });
  expect(statSync(box.path('huge.out')).size).toBe(16 * 1024 * 1024);
  expect(box.read('huge.err')).toContain('over the limit');
  expect([...readFileSync(box.path('binary.out'))]).toEqual([0, 255, 254]);
  expect((await box.json('status')).needsPerson.map(({ name }) => name).sort()).toEqual(['fails', 'hangs']);
});

it('does not exit 0 when it is interrupted during a call', async () => {
  const silent = createServer().listen(0, '127.0.0.1');
  await once(silent, 'listening');
  onTestFinished(() => void silent.close());
  const box = sandbox();
  box.commit({
    'specs/all.yaml': [
      agent('worker', 'true'),
      resource('Tool', 'send', { http: { url: `http://127.0.0.1:${silent.address().port}` } }),
      resource('RunSpec', 'job', { objective: 'Send', steps: [{ name: 'send', tool: 'send' }] }),
    ].join(''),
  });
  const running = box.start('run job --agent worker');
  await once(silent, 'request');
  expect((await running.kill('SIGINT')).code).toBe(1);
});

it('names the one retry that can pass a rejected step', async () => {
  const box = sandbox();
  box.commit({
    'specs/all.yaml': [
      agent('worker', 'true', { autoRecover: false }),
      sends('send', 'true', { approval: 'required' }),
      resource('RunSpec', 'job', { objective: 'Send', steps: [{ name: 'send', tool: 'send' }] }),
    ].join(''),
  });
  const follow = async () => (await box.reeve('run job --agent worker --id work')).stdout;
  const approvalIn = (text) => /reeve approve (approval-\w+)/.exec(text)[1];
  await box.reeve(`reject ${approvalIn(await follow())}`);
  expect(await follow()).toContain('reeve issue retry work --fresh');
  await box.reeve('issue retry work --fresh');
  await box.reeve(`approve ${approvalIn(await follow())}`);
  await follow();
  expect(box.read('send.sent')).toBe('{}\n');
});

it("masks a run's secrets in what a stop condition prints", async () => {
  const box = sandbox();
  const adapter = { type: 'process', command: 'true', env: { KEY: { fromFile: 'key' } } };
  box.commit({
    key: 'open sesame',
    'specs/all.yaml': [
      resource('Agent', 'worker', { adapter, autoRecover: false }),
      resource('RunSpec', 'job', {
        objective: 'Pass',
        stopConditions: [{ name: 'tests', command: ['sh', '-c', 'echo got; cat key; exit 1'] }],
      }),
    ].join(''),
  });
  expect((await box.reeve('run job --agent worker')).stdout).toContain('stdout: got [redacted])');
});
