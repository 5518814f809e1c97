import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';

const ONE_EFFECT = {
  'specs/all.yaml': agent('dev', 'echo sent >> sent.txt') + issue('mail', { assigneeAgent: 'dev' }),
};
const refusal = (code, text) => ({ code, stderr: expect.stringContaining(text) });

it('repeats no work when --db is set without a move, mistyped or forgotten', async () => {
  const [box, url, empty] = [sandbox(), await postgresUrl(), await postgresUrl()];
  const once = (...more) => box.reeve(['reconcile', '--once', ...more]);
  box.commit(ONE_EFFECT);
  await once();
  expect(await once('--db', url)).toMatchObject(refusal(3, 'reeve move --to'));
  await box.reeve(['move', '--to', url]);
  expect(await once('--db', url)).toMatchObject({ code: 0 });
  expect(await once('--db', empty)).toMatchObject(refusal(3, 'has no record of run-'));
  expect(await once('--db', 'host=db password=secret')).toMatchObject(refusal(2, 'only as a URL'));

  expect(await once('--state', '../second', '--host', 'second', '--db', url)).toMatchObject({ code: 0 });
  for (const forgetful of [once('--state', '../second'), box.reeve('status --state ../second')]) {
    expect(await forgetful).toMatchObject(refusal(3, 'Give that as --db'));
  }
  expect(box.read('../second/reeve.db.moved')).not.toContain(new URL(url).password);
  expect(box.read('sent.txt')).toBe('sent\n');
});

it('keeps the name and labels of a daemon for a command beside it, and its password out of sight', async () => {
  const [box, url] = [sandbox(), await postgresUrl()];
  const shared = { env: { REEVE_DB: url } };
  box.commit({ 'specs/all.yaml': issue('note') });
  const daemon = box.start(`reconcile --db ${url} --host worker --labels gpu=yes --capacity 3`);
  await until(() => daemon.stderr().includes('applied'));
  expect(execFileSync('ps', ['-ww', '-o', 'args=', '-p', `${daemon.pid}`], { encoding: 'utf8' }).trim()).toBe(
    'reeve',
  );

  expect(await box.reeve('reconcile --once --allow-prune', shared)).toMatchObject({ code: 0 });
  const [hosts, status] = await Promise.all([
    box.json('get hosts', shared),
    box.json('status --state ../laptop', shared),
  ]);
  expect(hosts).toMatchObject([{ name: 'worker', labels: { gpu: 'yes' }, capacity: 3 }]);
  expect(status.reconcilerLive).toBe(true);
});

it('follows a job from a host with no capacity, and says which host has its files', async () => {
  const [box, url] = [sandbox(), await postgresUrl()];
  box.commit({ 'specs/all.yaml': agent('dev', 'true') + resource('RunSpec', 'plan', { objective: 'Go' }) });
  box.start(`reconcile --db ${url} --host worker`);
  const { stdout } = await box.reeve(
    `run plan --agent dev --db ${url} --state ../laptop --host laptop --capacity 0`,
  );
  expect(stdout).toContain('is done. Its files are on host worker.');
});

it('applies a commit once, wherever each host keeps its clone', async () => {
  const [box, url] = [sandbox(), await postgresUrl()];
  const once = (more) => box.reeve(`reconcile --once --db ${url} ${more}`);
  box.commit({ 'specs/all.yaml': issue('note'), 'other/all.yaml': issue('note') + issue('more') });
  box.git('clone', '--quiet', '.', '../clone');
  expect((await once('--host a')).stderr).toContain('applied');
  expect(await once('--host b --repo ../clone')).toMatchObject({ code: 0, stderr: '' });
  expect((await once('--host a --path other')).stderr).toContain('applied');
});

it('has doctor try the database', async () => {
  const [box, url] = [sandbox(), await postgresUrl()];
  box.commit({ 'specs/all.yaml': issue('note') });
  const [right, wrong] = await Promise.all(
    [url, url.replace(new URL(url).password, 'hunter2')].map((db) => box.reeve(['doctor', '--db', db])),
  );
  expect(right).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/ok +database: postgres:\/\/reeve@/),
  });
  expect(wrong).toMatchObject({ code: 1, stdout: expect.stringMatching(/failed +database: .*password/) });
  expect(wrong.stdout).not.toContain('hunter2');
});
