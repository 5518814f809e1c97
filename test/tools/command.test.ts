import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { MAX_RESPONSE_BYTES } from '../../src/system/payloads.ts';
import { isAlive } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { workbench } from './workbench.ts';

const sh = (script, rest = {}) => ({ command: ['sh', '-c', script], ...rest });
afterEach(() => vi.unstubAllEnvs());

it('gives a command its arguments, ids and secrets, and keeps the secrets out of the result', async () => {
  const { call, body, dir } = workbench();
  vi.stubEnv('MAIL_TOKEN', 'hunter-two');
  const env = { TOKEN: { fromEnv: 'MAIL_TOKEN' } };
  const ids = '$REEVE_JOB_ID $REEVE_RUN_ID $REEVE_STEP_ID $REEVE_CALL_ID $REEVE_IDEMPOTENCY_KEY $REEVE_ISSUE';
  const outcome = await call(sh(`cat; echo ${ids} $TOKEN $MAIL_TOKEN`, { env }), { to: 'a' });
  expect(body(outcome).toString()).toBe('{"to":"a"}\njob run step call-1 key issue [redacted]\n');
  expect(existsSync(join(dir, 'state/calls/call-1/1/stdout.log'))).toBe(false);
  const failure = await call(sh('echo "bad $TOKEN at 10:42:07 in req_$$" >&2; exit 1', { env }));
  expect(failure.error).toBe('exited with code 1: bad [redacted] at # in #');
  const missing = await call(sh('echo "no file \'/tmp/build$$/send.sh\'" >&2; exit 1'));
  expect(missing.error).toBe("exited with code 1: no file '/tmp/#/send.sh'");
  expect(await call(sh('echo \'{"id":"m-7"}\''))).toMatchObject({ effect: 'done', correlationId: 'm-7' });
});

it.each([
  ['exit 63', 'unsure', undefined],
  ['exit 64', 'none', undefined],
  ['exit 67', 'none', 'ambiguous_recipient'],
  ['exit 75', 'none', 'temporary'],
  ['exit 77', 'none', 'auth'],
  ['exit 78', 'none', undefined],
  ['exit 79', 'unsure', undefined],
  ['kill -9 $$', 'unsure', undefined],
  ['kill -9 0', 'lost', undefined],
])('takes `%s` for %s', async (script, effect, cause) => {
  const outcome = await workbench().call(sh(script));
  expect([outcome.effect, outcome.cause]).toEqual([effect, cause]);
});

it('does nothing without its program or secret', async () => {
  const { call } = workbench();
  expect(await call({ command: ['./absent'] })).toEqual({
    effect: 'none',
    error: expect.stringContaining('not found'),
  });
  const outcome = await call(sh('true', { env: { A: { fromFile: 'absent' } } }));
  expect(outcome).toEqual({ effect: 'none', error: expect.stringContaining('does not exist') });
});

it('ends a hung command and its children, and does not trust its last exit code', async () => {
  const { call, dir } = workbench();
  const outcome = await call(sh('trap "exit 0" TERM; sleep 60 & echo $! >pid; wait', { timeoutSec: 0.4 }));
  expect(outcome).toMatchObject({ effect: 'unsure', error: 'timed out after 0.4 s' });
  expect(isAlive(Number(readFileSync(join(dir, 'pid'), 'utf8')))).toBe(false);
});

it('caps 50 MB of output, and keeps binary output byte for byte', async () => {
  const { call, body, dir } = workbench();
  const large = await call(sh('head -c 50000000 /dev/zero'));
  expect(large).toMatchObject({ effect: 'done', response: { size: MAX_RESPONSE_BYTES, truncated: true } });
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  writeFileSync(join(dir, 'bytes'), bytes);
  expect(body(await call({ command: ['cat', 'bytes'] }))).toEqual(bytes);
});

it('recovers a running attempt from its handle, and knows one whose gate never opened', async () => {
  const { effector, callOf, body, dir } = workbench();
  const tool = effector(sh('echo >>sent; until [ -e go ]; do sleep 0.02; done; echo ok'));
  const [first, second] = [callOf(), callOf()];
  const unopened = await tool.arm(first);
  unopened.abandon();
  expect(await tool.recover({ ...first, handle: unopened.handle })).toMatchObject({
    effect: 'none',
    cause: 'temporary',
  });
  expect(existsSync(join(dir, 'sent'))).toBe(false);

  const armed = await tool.arm(second);
  const fired = armed.fire();
  await until(() => existsSync(join(dir, 'sent')));
  const recovered = tool.recover({ ...second, handle: armed.handle });
  writeFileSync(join(dir, 'go'), '');
  expect(body(await recovered).toString()).toBe('ok\n');
  expect(await fired).toEqual(await recovered);
});

it.each([
  ['read args; [ "$args $REEVE_CORRELATION_ID" = "{} m-7" ]', 'happened'],
  ['exit 10', 'absent'],
  ['exit 1', 'unsure'],
  ['trap "exit 10" TERM; sleep 60', 'unsure'],
])('takes the verify command `%s` for %s', async (script, verdict) => {
  const { effector, callOf } = workbench();
  const tool = effector(
    sh('true', { verify: ['sh', '-c', script], timeoutSec: script.includes('sleep') ? 0.2 : 30 }),
  );
  expect(await tool.verify({ ...callOf(), correlationId: 'm-7' })).toBe(verdict);
});
