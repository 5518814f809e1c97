import { expect, it } from 'vitest';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';
import { query } from '../support/postgres-server.ts';

const BIG = Array.from({ length: 200_000 }, (_, index) => `${index + 1}\n`).join('');

/** The first run makes a call with a large response and asks for a person. The second repeats the call. */
const SPECS =
  resource('Tool', 'send', { command: ['sh', '-c', 'echo sent >> sent.txt; seq 200000'] }) +
  agent(
    'sender',
    `reeve call send > response.txt || exit 1
     if [ -e go ]; then echo "$REEVE_CONTINUATION" > told.txt; else seq 5000; reeve issue block -m "May I?"; fi`,
    { tools: ['send'] },
  ) +
  agent('greeter', 'echo hello') +
  issue('mail', { assigneeAgent: 'sender' }) +
  issue('greet', { assigneeAgent: 'greeter' });

/** A job of declared steps, which stops for an approval after two of them. Each step notes its name in `file`. */
function stepsNotedIn(file) {
  const note = (word) => ['sh', '-c', `echo ${word} >> '${file}'`];
  const steps = [
    { name: 'build', run: note('build') },
    { name: 'upload', tool: 'upload' },
    { name: 'publish', tool: 'publish' },
  ];
  return (
    resource('Tool', 'upload', { command: note('upload') }) +
    resource('Tool', 'publish', { command: note('publish'), approval: 'required' }) +
    resource('RunSpec', 'release', { objective: 'Release', steps }) +
    agent('releaser', 'true', { tools: ['upload', 'publish'] }) +
    issue('release', { assigneeAgent: 'releaser', runSpec: 'release' })
  );
}

it('moves a store whole, and half-done jobs resume on another host without repeating anything', async () => {
  const box = sandbox();
  const url = await postgresUrl();
  const other = { env: { REEVE_DB: url, REEVE_STATE: box.path('../other') } };
  const lists = (options) =>
    Promise.all(['issues', 'runs', 'calls', 'approvals'].map((kind) => box.json(`get ${kind}`, options)));
  box.commit({ 'specs/all.yaml': SPECS + stepsNotedIn(box.path('steps.txt')) });
  await box.reeve('reconcile --once');
  const before = await lists();
  expect(before.map((list) => list.map(({ status }) => status).sort())).toEqual([
    ['blocked', 'blocked', 'done'],
    ['failed', 'succeeded', 'succeeded', 'succeeded', 'succeeded'],
    ['prepared', 'succeeded', 'succeeded'],
    ['pending'],
  ]);
  const receipt = `describe call ${before[2].find(({ tool }) => tool === 'upload').id}`;
  const receiptBefore = await box.json(receipt);

  expect(await box.reeve(['move', '--to', url, '--host', 'first'])).toMatchObject({ code: 0 });
  const withoutHosts = (value) =>
    JSON.parse(JSON.stringify(value, (key, item) => (key === 'host' ? undefined : item)));
  expect(withoutHosts(await lists(other))).toEqual(withoutHosts(before));
  expect(await box.json(receipt, other)).toEqual(receiptBefore);

  const [forgotten, mailLog, greetLog] = await Promise.all([
    box.reeve('reconcile --once'),
    box.reeve('logs mail', other),
    box.reeve('logs greet', other),
  ]);
  expect(forgotten).toMatchObject({ code: 3, stderr: expect.stringContaining('was moved to postgres') });
  expect(mailLog.stdout).toContain(BIG.slice(0, BIG.indexOf('5001')));
  expect(greetLog).toMatchObject({ stdout: 'hello\n', stderr: '' });

  box.write({ go: '', 'response.txt': null });
  await Promise.all([box.reeve('issue retry mail', other), box.reeve(`approve ${before[3][0].id}`, other)]);
  expect(await box.reeve('reconcile --once --host second --labels zone=eu', other)).toMatchObject({
    code: 0,
  });
  expect(await box.json('get issues', other)).toMatchObject(Array(3).fill({ status: 'done' }));
  expect(box.read('steps.txt')).toBe('build\nupload\npublish\n');
  expect(box.read('sent.txt')).toBe('sent\n');
  expect(box.read('response.txt') === BIG).toBe(true);
  expect(box.read('told.txt')).toContain('moved from host first');
  expect(await box.json('get hosts', other)).toMatchObject([
    { name: 'second', status: 'ready', labels: { zone: 'eu' } },
  ]);
}, 180_000);

it('shares the receipts and logs of one host with another, and moves no store on top of them', async () => {
  const box = sandbox();
  const url = await postgresUrl();
  const on = (name) => ({ env: { REEVE_DB: url, REEVE_STATE: box.path(`../${name}`), REEVE_HOST: name } });
  box.commit({ 'specs/all.yaml': SPECS });
  await box.reeve('reconcile --once', on('first'));
  expect((await box.reeve('logs mail', on('second'))).stdout).toMatch(/^1\n2\n.*\n5000\n/s);
  const [{ id }] = await box.json('get calls', on('third'));
  const { response } = await box.json(`describe call ${id}`, on('third'));
  expect(box.read(`../third/${response.file}`) === BIG).toBe(true);

  box.write({ go: '', 'response.txt': null });
  await Promise.all([
    box.reeve('host drain first', on('second')),
    box.reeve('issue retry mail', on('second')),
  ]);
  await box.reeve('reconcile --once', on('second'));
  expect(box.read('sent.txt')).toBe('sent\n');
  expect(box.read('response.txt') === BIG).toBe(true);

  box.commit({ 'specs/all.yaml': issue('note') });
  await box.reeve('reconcile --once --fresh-start');
  expect(await box.reeve(['move', '--to', url])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already holds'),
  });
  expect(await box.json('get issues')).toMatchObject([{ name: 'note' }]);
});

it('can try a move again that failed on a file', async () => {
  const [box, url] = [sandbox(), await postgresUrl()];
  box.commit({ 'specs/all.yaml': issue('note') });
  await box.reeve('reconcile --once');
  const unreadable = `.reeve/payloads/${'0'.repeat(64)}`;
  box.write({ [`${unreadable}/is-a-folder`]: '' });
  expect(await box.reeve(['move', '--to', url])).toMatchObject({ code: 3 });
  box.write({ [unreadable]: null });
  expect(await box.reeve(['move', '--to', url])).toMatchObject({ code: 0 });
});

it('says where the log of a lost run is, and shares it without its secrets once its host is back', async () => {
  const [box, url] = [sandbox(), await postgresUrl()];
  const on = (name) => ({
    env: { REEVE_DB: url, REEVE_STATE: box.path(`../${name}`), REEVE_HOST: name, KEY: 'swordfish-1234' },
  });
  const adapter = {
    type: 'process',
    command: 'sh',
    args: ['-c', 'echo "key $KEY"; touch begun; exec sleep 600'],
    env: { KEY: { fromEnv: 'KEY' } },
  };
  box.commit({
    'specs/all.yaml':
      resource('Agent', 'dev', { adapter, autoRecover: false }) + issue('work', { assigneeAgent: 'dev' }),
  });
  const first = box.start('reconcile', on('first'));
  await until(async () => box.exists('begun') && (await box.reeve('logs work', on('first'))).stdout);
  await first.kill();
  await query(url, 'UPDATE hosts SET lease_until = 0');
  await box.reeve('reconcile --once', on('second'));
  expect((await box.reeve('logs work', on('second'))).stderr).toContain('was lost with host first');

  box.start('reconcile', on('first'));
  await until(async () => (await query(url, 'SELECT 1 FROM runs WHERE abandoned = 1')).length === 0);
  const { stdout } = await box.reeve('logs work', on('second'));
  expect(stdout).toMatch(/^key .+\n$/);
  expect(stdout).not.toContain('swordfish');
});
