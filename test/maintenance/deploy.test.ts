import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { agent, built, issue, sandbox } from '../support/index.ts';

const shipped = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

it("works from the manual's cron line, in an empty environment", async () => {
  const [, path, line] = /^PATH=(.*)\n\* \* \* \* \* (.*)$/m.exec(shipped('docs/guides/deploy.md'));
  expect(shipped('examples/deploy/crontab')).toContain(`PATH=${path}\n* * * * * ${line}\n`);
  const box = sandbox();
  const worker = agent('worker', 'reeve issue comment -m hello && echo ran >> ran');
  box.commit({ 'specs/all.yaml': worker + issue('work', { assigneeAgent: 'worker' }) });
  const bin = box.path('../bin');
  mkdirSync(bin);
  symlinkSync(process.execPath, `${bin}/node`);
  symlinkSync(built('reeve.js'), `${bin}/reeve`);
  const command = line
    .replace('/srv/agents', box.dir)
    .replace('/var/lib/reeve', box.path('../state'))
    .replace('/var/log/reeve', box.path('..'));
  const args = ['-i', `PATH=${path.replace('/usr/local/bin', bin)}`, '/bin/sh', '-c', command];
  const cron = () => box.spawn('/usr/bin/env', args, { cwd: '..' }).exited;

  expect(await cron()).toMatchObject({ code: 0, stdout: '', stderr: '' });
  const log = box.read('../reconcile.log');
  expect(log).toContain('issue work is done');
  expect(await cron()).toMatchObject({ code: 0 });
  expect([box.read('ran'), box.read('../reconcile.log')]).toEqual(['ran\n', log]);
});

it.each(['reeve.service', 'reeve-once.service'])('%s leaves runs alive when it stops', (unit) => {
  expect(shipped(`examples/deploy/${unit}`)).toMatch(/^KillMode=process$/m);
});
