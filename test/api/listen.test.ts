import { statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { agent, resource } from '../support/resources.ts';
import { sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';
import { ask, bearer, follow } from './served.ts';

const webhook = { secret: { fromEnv: 'HOOK_SECRET' } };
const env = { HOOK_SECRET: 'a shared secret' };

async function listening(box, args, more = {}) {
  const child = box.start(args, { env: { ...env, ...more } });
  const [, url, token] = await until(() => /console: (http:\S+?)\/(?:#token=(\S+))?\n/.exec(child.stderr()));
  const hook = (path, headers = {}) =>
    ask(url, `/hooks/${path}`, {
      method: 'POST',
      headers: { 'x-gitlab-token': env.HOOK_SECRET, ...headers },
    });
  return { ...child, url, token, hook };
}

it('serves beside a reconciler and without one, and keeps its token and deliveries across restarts', async () => {
  const box = sandbox();
  box.commit({
    'specs/all.yaml':
      agent('builder', 'echo hello') +
      resource('Fleet', 'acme', { webhook }) +
      resource('Routine', 'triage', {
        cron: '@yearly',
        webhook,
        issue: { title: 'T', assigneeAgent: 'builder' },
      }),
  });
  // A remote that is polled this rarely is synced by the webhook or not at all.
  const source = `--repo file://${box.dir} --state .reeve`;
  const [daemon, viewer] = await Promise.all([
    listening(box, `reconcile --listen :0 --poll-interval 3600 ${source}`),
    listening(box, `console --listen 0 ${source}`, { REEVE_TOKEN: 'my-own-token' }),
  ]);
  expect(daemon.url).toMatch(/^http:\/\/127\.0\.0\.1:[1-9]/);
  expect(statSync(box.path('.reeve/token')).mode & 0o777).toBe(0o600);
  expect(viewer.stderr()).not.toContain('my-own-token');
  await until(() => daemon.stderr().includes('applied'));

  const seen = await follow(viewer.url, '/api/v1/events/stream', bearer('my-own-token'));
  const pushed = box.commit({ 'specs/more.yaml': agent('newcomer', 'true') });
  expect((await viewer.hook('git')).body.message).toBe('a sync has begun');
  const { issue } = (await viewer.hook('routines/triage', { 'idempotency-key': 'd1' })).body;
  await until(() => seen.events.some(({ data }) => data.type === 'run.succeeded' && data.issue === issue));
  const get = async (path) =>
    (await ask(daemon.url, `/api/v1/${path}`, { headers: bearer(daemon.token) })).body;
  await until(async () => (await get('status')).revision.applied === pushed);
  expect(await get('runs')).toEqual(await box.json('get runs'));

  const ends = await Promise.all([daemon.kill('SIGTERM'), viewer.kill('SIGTERM')]);
  expect(ends.map(({ code }) => code)).toEqual([0, 0]);
  const again = await listening(box, 'console --listen 0');
  expect(again.token).toBe(daemon.token);
  expect((await again.hook('routines/triage', { 'idempotency-key': 'd1' })).body).toMatchObject({
    issue,
    isRepeat: true,
  });
  const [fired, clash] = await Promise.all([
    box.json('routine fire triage'),
    box.reeve(['console', '--listen', new URL(again.url).port]),
  ]);
  expect(fired.outcome).toBe('fired');
  expect(clash).toMatchObject({ code: 3, stderr: expect.stringContaining('something else listens there') });
});
