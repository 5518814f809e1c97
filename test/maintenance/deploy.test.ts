import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { withOrigin } from '../remote/origin.ts';
import { agent, built, issue } from '../support/index.ts';

const shipped = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const cronLines = (path) => [...shipped(path).matchAll(/^\* \* \* \* \* (.*)$/gm)].map(([, line]) => line);
const commandOf = (unit) => /^ExecStart=(.*)$/m.exec(shipped(`examples/deploy/${unit}`))[1];
const LINES = new Set([...cronLines('examples/deploy/crontab'), ...cronLines('docs/guides/deploy.md')]);

/** A forge, a clone of it, and a way to run a shipped line against them in an empty environment. */
function host() {
  const box = withOrigin(onTestFinished);
  box.push({ 'specs/agent.yaml': agent('worker', 'reeve issue comment -m hello && echo ran >> ~/log') });
  box.git('clone', '--quiet', box.bare, '../clone');
  const bin = box.path('../bin');
  mkdirSync(bin);
  symlinkSync(process.execPath, `${bin}/node`);
  symlinkSync(built('reeve.js'), `${bin}/reeve`);
  const path = /^PATH=.*$/m.exec(shipped('examples/deploy/crontab'))[0].replace('/usr/local/bin', bin);

  function start(line) {
    const command = line
      .replaceAll('https://git.example.com/team/agents.git', `file://${box.bare}`)
      .replaceAll('/srv/agents', box.path('../clone'))
      .replaceAll('/var/lib/reeve', box.path('../state'))
      .replaceAll('/var/log/reeve', box.path('..'));
    return box.spawn('/usr/bin/env', ['-i', path, `HOME=${box.env.HOME}`, '/bin/sh', '-c', command], {
      cwd: '..',
    });
  }
  const merge = () => box.push({ 'specs/work.yaml': issue('work', { assigneeAgent: 'worker' }) });
  return { ...box, start, merge };
}

it.each([...LINES])('picks up a merged pull request from cron, and is then silent: %s', async (line) => {
  const box = host();
  const cron = async () => expect(await box.start(line).exited).toEqual({ code: 0, stdout: '', stderr: '' });
  await cron();
  box.merge();
  await cron();
  const log = box.read('../reconcile.log');
  expect(log).toContain('issue work is done');
  await cron();
  expect([box.log(), box.read('../reconcile.log')]).toEqual([['ran'], log]);
});

it('gives both units the source and the store of the cron line', () => {
  const [once] = cronLines('examples/deploy/crontab')[0].split(' >>');
  expect(commandOf('reeve-once.service')).toBe(`/usr/bin/env ${once}`);
  expect(commandOf('reeve.service')).toBe(`/usr/bin/env ${once.replace(' --once', '')}`);
});

it.each(['reeve.service', 'reeve-once.service'])('%s leaves runs alive when it stops', (unit) => {
  expect(shipped(`examples/deploy/${unit}`)).toMatch(/^KillMode=process$/m);
});
