import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { withOrigin } from '../remote/origin.ts';
import { freePort } from '../support/free-port.ts';
import { agent, issue, resource } from '../support/index.ts';
import { program, serve } from './programs.ts';

const work = (name, script, spec = {}) => agent(name, script, spec) + issue(name, { assigneeAgent: name });

/** Puts git-lfs on the sandbox's PATH and in its configuration, as its package does. */
function withLfs() {
  const box = withOrigin(onTestFinished);
  mkdirSync(box.path('../bin'));
  symlinkSync(program('git-lfs'), box.path('../bin/git-lfs'));
  box.env.PATH = `${box.path('../bin')}:${box.env.PATH}`;
  box.git('lfs', 'install');
  box.git('lfs', 'track', '*.big');
  return box;
}

/** Serves the bare repository, and the LFS files pushed to it, only to a caller with the token. */
async function privateServer(box) {
  const server = createServer(async (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa('reeve:hunter2')}`)
      return response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
    const { pathname, search } = new URL(request.url, origin);
    if (pathname.endsWith('/objects/batch')) {
      const link = (object) => ({
        ...object,
        actions: { download: { href: `${origin}/content/${object.oid}` } },
      });
      response.setHeader('content-type', 'application/vnd.git-lfs+json');
      return response.end(JSON.stringify({ objects: (await json(request)).objects.map(link) }));
    }
    if (pathname.startsWith('/content/')) {
      const file = join(box.bare, 'lfs/objects', pathname.replace(/.*\/((..)(..).*)/, '$2/$3/$1'));
      return server.hasContent && existsSync(file)
        ? response.end(readFileSync(file))
        : response.writeHead(404).end();
    }
    const cgi = { PATH_INFO: pathname, QUERY_STRING: search.slice(1), REQUEST_METHOD: request.method };
    const root = { GIT_PROJECT_ROOT: dirname(box.bare), GIT_HTTP_EXPORT_ALL: '1' };
    const env = { ...box.env, ...cgi, ...root, CONTENT_TYPE: request.headers['content-type'] };
    const backend = spawn('git', ['http-backend'], { env });
    request.pipe(backend.stdin);
    const answer = Buffer.concat(await backend.stdout.toArray());
    response.setHeader('content-type', /Content-Type: (.*)/.exec(answer.toString('latin1'))[1]);
    response.end(answer.subarray(answer.indexOf('\r\n\r\n') + 4));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;
  box.env.REEVE_REPO = `${origin.replace('//', '//reeve:hunter2@')}/origin.git`;
  return Object.assign(server, { hasContent: true });
}

it("fetches a private remote's LFS files for agents and Tools, and follows a change to one", async () => {
  const box = withLfs();
  await privateServer(box);
  const script = 'echo "$(head -1) $(reeve call show) [$(git status --porcelain)]" >> ~/log';
  const specs =
    resource('Tool', 'show', { command: ['cat', 'data/a b.big'], sideEffect: 'read_only' }) +
    agent('a', script, { instructionsFile: 'rules.big', tools: ['show'] }) +
    issue('i', { assigneeAgent: 'a' });
  box.push({ 'specs/all.yaml': specs, 'rules.big': 'Be brief\n', 'data/a b.big': 'figures' });
  await box.json('reconcile --once');
  box.push({ 'rules.big': 'Be kind\n' });
  await box.json('reconcile --once');
  await box.json('issue retry i --fresh');
  await box.json('reconcile --once');
  expect(box.log()).toEqual(['Be brief figures []', 'Be kind figures []']);
  expect((await box.spawn('grep', ['-r', 'hunter2', '../state']).exited).code).toBe(1);
});

it('runs no agent on a pointer while its content cannot be had, and goes on once it can', async () => {
  const box = withLfs();
  const server = Object.assign(await privateServer(box), { hasContent: false });
  const specs = work('needs', 'head -1 >> ~/log', { instructionsFile: 'rules.big' }) + work('other', 'true');
  box.push({ 'specs/all.yaml': specs, 'rules.big': 'Be brief\n' });
  expect((await box.reeve('reconcile --once')).stderr).toMatch(/LFS file rules.big was not fetched/);
  expect(await box.json('get runs --issue needs')).toMatchObject([{ errorCode: 'checkout_failed' }]);
  expect([box.log(), (await box.statuses()).other]).toEqual([[], 'done']);

  server.hasContent = true;
  await box.json('issue retry needs');
  await box.json('reconcile --once');
  expect(box.log()).toEqual(['Be brief']);
});

it('fetches the LFS files of a submodule, and none that .lfsconfig leaves out', async () => {
  const box = withLfs();
  box.push({ 'code.big': 'library' });
  box.git('push', '--quiet', 'origin', 'HEAD:refs/heads/library');
  box.git('-c', 'protocol.file.allow=always', 'submodule', 'add', '-q', box.bare, 'lib');
  const specs = work('a', 'echo "$(cat lib/code.big) $(head -c 7 film.big)" >> ~/log');
  box.push({
    'specs/all.yaml': specs,
    'film.big': 'hours',
    '.lfsconfig': '[lfs]\nfetchexclude = film.big\n',
  });
  await box.json('reconcile --once');
  expect(box.log()).toEqual(['library version']);
  expect(await box.json('get comments')).toMatchObject([
    { body: expect.stringMatching(/film.big.*fetchexclude/) },
  ]);
});

async function overSsh() {
  const [box, port] = [withOrigin(onTestFinished), await freePort()];
  const at = (name) => box.path(`../${name}`);
  for (const key of ['host', 'mine', 'stranger'])
    execFileSync(program('ssh-keygen'), ['-q', '-t', 'ed25519', '-N', '', '-f', at(key)]);
  box.write({
    '../known': `[127.0.0.1]:${port} ${box.read('../host.pub')}`,
    '../sshd.conf': `ListenAddress 127.0.0.1:${port}\nHostKey ${at('host')}\nAuthorizedKeysFile ${at('mine.pub')}
      PidFile none\nStrictModes no\nPerSourcePenalties no\nSetEnv PATH=${process.env.PATH}\n`,
  });
  await serve(box, 'sshd', ['-D', '-e', '-f', at('sshd.conf')], port);
  const ssh = (key, hosts) => ({
    GIT_SSH_COMMAND: `${program('ssh')} -F none -o IdentitiesOnly=yes -i ${at(key)} -o UserKnownHostsFile=${at(hosts)}`,
  });
  Object.assign(box.env, ssh('mine', 'known'));
  box.env.REEVE_REPO = `ssh://${userInfo().username}@127.0.0.1:${port}${box.bare}`;
  return { ...box, ssh };
}

it('reads specs and a submodule over ssh, and writes the status back', async () => {
  const box = await overSsh();
  const library = box.commit({ code: 'library' });
  box.git('clone', '--quiet', '--bare', '.', '../lib.git');
  box.git('clone', '--quiet', '../lib.git', 'lib');
  box.git('update-index', '--add', '--cacheinfo', `160000,${library},lib`);
  box.push({
    '.gitmodules': '[submodule "lib"]\npath = lib\nurl = ../lib.git\n',
    'specs/all.yaml': work('a', 'cat code >> ~/log', { adapter: { cwd: 'lib' } }),
  });
  await box.json('reconcile --once --status-branch status');
  expect(box.log()).toEqual(['library']);
  expect(box.git('-C', box.bare, 'grep', '-l', 'done', 'status')).not.toBe('');
});

it.each([
  ['an unknown host', 'mine', 'none', /Host key verification failed/],
  ['a refused key', 'stranger', 'known', /Permission denied/],
])('names the remedy for %s, and asks nothing', async (_, key, hosts, cause) => {
  const box = await overSsh();
  box.push({ 'specs/all.yaml': work('a', 'true') });
  const { code, stderr } = await box.reeve('reconcile --once', { env: box.ssh(key, hosts) });
  expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
  expect(stderr).toContain('an ssh key and a known host');
});
