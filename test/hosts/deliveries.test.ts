import { expect, it } from 'vitest';
import { codeTeam } from '../projects/code-remote.ts';
import { postgresUrl } from '../support/postgres.ts';
import { until } from '../support/until.ts';

it('goes on from what a lost host pushed, and never delivers an older clone as its last round', async () => {
  const [team, url] = [codeTeam(), await postgresUrl()];
  const on = (host) => `--db ${url} --state ../${host} --host ${host} --lease-sec 2`;
  const comment = (text) => team.reeve(`issue comment a -m ${text} --db ${url} --state ../one`);
  const pushed = () => team.file('reeve/a', 'a.txt').split('\n');
  team.declare({ script: 'cat ~/round >> a.txt' });
  team.write({ '../round': '1\n' });
  await team.reeve(`reconcile --once ${on('one')}`);

  team.write({ '../round': '2\n' });
  await comment('More');
  const env = { REEVE_CRASH_AT: 'delivery:claimed@2' };
  const two = team.start(`reconcile ${on('two')}`, { env });
  await until(() => two.stderr().includes('is in_review'), 50_000);
  expect(pushed()).toEqual(['1', '2']);

  team.write({ '../round': '3\n' });
  await comment('Again');
  await two.exited;
  const one = team.start(`reconcile ${on('one')}`);
  await until(() => one.stderr().includes('is in_review'), 50_000);
  expect(pushed()).toEqual(['1', '2', '3']);
}, 180_000);
