import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/build.ts';
import { agent, issue, resource } from '../support/resources.ts';
import { built, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const program = (body: string) => `
  import { appendFileSync, existsSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { currentJob, openLedger } from ${JSON.stringify(built('index.mjs'))};
  const note = (word) => appendFileSync(new URL('log', import.meta.url), word + ' ');
  const go = async () => { while (!existsSync(new URL('go', import.meta.url))) await sleep(10); };
  ${body}`;

it('repeats a step that was killed, and asks a person about an effect that was', async () => {
  const box = sandbox();
  box.write({
    'main.mjs': program(`
      const work = (word) => () => {
        note(word);
        if (process.argv[2] === word) process.kill(process.pid, 'SIGKILL');
      };
      const job = openLedger({ state: '.reeve' }).job('mail');
      await job.step('write', work('write'));
      console.log(JSON.stringify(await job.effect('send', {}, work('send'))));`),
  });
  const run = (...args) => box.spawn(process.execPath, ['main.mjs', ...args]).exited;
  expect((await run('write')).code).toBeNull();
  expect((await run('send')).code).toBeNull();
  const [, id] = /reeve ledger resolve (call-\w+)/.exec((await run()).stderr);
  expect(await box.reeve(`ledger resolve ${id} --as succeeded --response {"id":7}`)).toMatchObject({
    code: 0,
  });
  expect((await run()).stdout).toBe('{"id":7}\n');
  const described = await box.reeve('describe job mail');
  expect(described).toMatchObject({ code: 0, stdout: expect.stringContaining('(program)') });
  const [, timeline] = described.stdout.split(/^Timeline/m);
  expect(
    Array.from(timeline.matchAll(/(call\.\w+) .*?(call-\w+)/g), ([, type, call]) => [type, call]),
  ).toEqual(['call.running', 'call.unknown', 'call.succeeded', 'call.replayed'].map((type) => [type, id]));
  expect(box.read('log')).toBe('write write send ');
});

it('shares one effect between processes', async () => {
  const box = sandbox({ git: false });
  box.write({
    'main.mjs': program(`
      const job = openLedger({ state: 'state' }).job('mail');
      await job.step('open', () => {});
      const sending = job.effect('send', {}, async () => { note('send'); await go(); return process.pid; });
      console.error('asked');
      console.log(await sending);`),
  });
  const all = [1, 2, 3].map(() => box.spawn(process.execPath, ['main.mjs']));
  await until(() => all.every((each) => each.stderr()) && box.exists('log'));
  box.write({ go: '' });
  const results = await Promise.all(all.map((each) => each.exited));
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(new Set(results.map(({ stdout }) => stdout)).size).toBe(1);
  expect(box.read('log')).toBe('send ');
});

it("keeps a run's effect across a killed reconciler, within its RunSpec and without its secrets", async () => {
  const box = sandbox();
  const env = { TOKEN: 'hush"hush-0123456789' };
  box.commit({
    'specs/all.yaml':
      agent('mailer', `"${process.execPath}" "${box.path('main.mjs')}"`, {
        adapter: { env: { TOKEN: { fromEnv: 'TOKEN' } } },
      }) +
      resource('RunSpec', 'mail', {
        objective: 'Mail',
        constraints: { forbiddenActions: ['wipe'] },
        budgets: { maxToolCalls: 1 },
      }) +
      issue('mail', { assigneeAgent: 'mailer', runSpec: 'mail' }),
    'main.mjs': program(`
      const job = currentJob();
      const send = async () => { note('send'); await go(); return { id: 'm1', token: process.env.TOKEN }; };
      const refused = (name, args) => job.effect(name, args, () => note('ran')).catch((error) => note(error.status));
      await refused('wipe', {});
      await refused('post', { token: process.env.TOKEN });
      note(await job.step('mail', async () => (await job.effect('send', {}, send)).id));
      note((await job.effect('send', {}, send)).id);
      await refused('beyond-budget', {});`),
  });
  expect(await box.reeve('validate')).toMatchObject({ code: 0 });
  const first = box.start('reconcile', { env });
  await until(() => box.read('log').includes('send'), 15_000);
  await first.kill();
  box.write({ go: '' });
  await box.reeve('reconcile --once', { env });
  expect(box.read('log')).toBe('refused refused send m1 m1 refused ');
  const files = readdirSync(box.path('.reeve')).filter((name) => name.startsWith('reeve.db'));
  const stored = files.map((name) => box.read(`.reeve/${name}`)).join();
  expect(stored).toContain('m1');
  expect(stored).not.toContain('hush-0123456789');
});

it('gives a consumer types that need no other package', () => {
  const box = sandbox({ git: false });
  box.write({
    'node_modules/reeve/package.json': '',
    'main.mts': `
      import { currentJob, EffectError, type Job, openLedger } from 'reeve';
      const job: Job = Math.random() ? currentJob() : openLedger({ state: 's' }).job('j');
      const sent = await job.effect('send', { to: 'a' }, async ({ args }) => ({ to: args.to, at: new Date() }));
      export const at: string | undefined = sent?.at;
      export const list: number[] = await job.step('list', () => [1]);
      export const idOf = (error: unknown) => error instanceof EffectError && error.callId;
      // @ts-expect-error
      await job.effect('send', { to: 'a' }, ({ args }) => args.from);`,
  });
  copyFileSync(join(PROJECT_ROOT, 'package.json'), box.path('node_modules/reeve/package.json'));
  const out = box.path('node_modules/reeve/dist');
  execFileSync(process.execPath, [join(PROJECT_ROOT, 'scripts/build.mjs'), '--out', out]);
  const flags = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022', 'main.mts'];
  expect(execFileSync(join(PROJECT_ROOT, 'node_modules/.bin/tsc'), flags, { cwd: box.dir }).toString()).toBe(
    '',
  );
});
