import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { it } from 'vitest';
import { hostTable, identify } from '../../src/system/process/identity.ts';
import { agent, issue, until } from '../support/index.ts';
import { withOrigin } from './origin.ts';

const PASSWORD = 's3cret/word';

/** Serves the bare remote's files on loopback, behind a password. While it hangs it answers nothing. */
async function serve(box, onFinished) {
  const remote = { hangs: false, waiting: 0, url: '', withLogin: '' };
  const server = createServer((request, response) => {
    const file = join(box.bare, new URL(request.url ?? '', remote.url).pathname.replace('/repo', ''));
    if (remote.hangs) {
      remote.waiting++;
      request.socket.on('close', () => remote.waiting--);
    } else if (request.headers.authorization !== `Basic ${btoa(`me:${PASSWORD}`)}`) {
      response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="git"' }).end();
    } else if (existsSync(file)) response.end(readFileSync(file));
    else response.writeHead(404).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onFinished(() => void server.close().closeAllConnections());
  remote.url = `http://127.0.0.1:${server.address().port}/repo`;
  remote.withLogin = remote.url.replace('//', `//me:${encodeURIComponent(PASSWORD)}@`);
  box.push({
    'specs/team.yaml':
      agent('worker', 'echo "ran $REEVE_ISSUE" >> ~/log') + issue('a', { assigneeAgent: 'worker' }),
  });
  box.git('-C', box.bare, 'update-server-info');
  return remote;
}

it.concurrent('never asks for a password, and neither shows nor stores the one in a URL', async ({
  expect,
  onTestFinished,
}) => {
  const box = withOrigin(onTestFinished);
  const { url, withLogin } = await serve(box, onTestFinished);
  const ask = box.path('../ask');
  box.write({
    '../ask': '#!/bin/sh\necho asked >> ~/log',
    '../.gitconfig': `[core]\naskPass = ${ask}\n[credential]\nhelper = store`,
  });
  chmodSync(ask, 0o755);
  const run = (repo) =>
    box.reeve(['reconcile', '--once', '--repo', repo], {
      env: { GIT_ASKPASS: ask, SSH_ASKPASS: ask, DEBUG: '*' },
    });

  const results = [await run(url), await run(withLogin.replace('word', 'wrong')), await run(withLogin)];
  expect(results.map(({ code }) => code)).toEqual([1, 1, 0]);
  expect(results[0].stderr).toContain('Reeve never prompts');
  expect(box.log()).toEqual(['ran a']);
  expect(JSON.stringify(results.map(({ stdout, stderr }) => stdout + stderr))).not.toContain('s3cret');
  const files = readdirSync(box.path('..'), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  expect(
    files.filter(({ parentPath, name }) => readFileSync(join(parentPath, name)).includes('s3cret')),
  ).toEqual([]);
});

it.concurrent('goes on with its passes while the remote hangs, and leaves no git behind', async ({
  expect,
  onTestFinished,
}) => {
  const box = withOrigin(onTestFinished);
  const remote = await serve(box, onTestFinished);
  Object.assign(box.env, { REEVE_REPO: remote.withLogin });
  const daemon = box.start('reconcile --poll-interval 0.2 --git-timeout 600');
  await until(() => box.log().length === 1);
  remote.hangs = true;
  await until(() => remote.waiting === 1);
  await box.json('issue create b --title B --agent worker');
  await until(() => box.log().includes('ran b'));
  await daemon.kill('SIGTERM');
  expect(await daemon.exited).toMatchObject({ code: 0 });

  const timedOut = await box.reeve('reconcile --once --git-timeout 0.3');
  expect(timedOut).toMatchObject({ code: 1, stderr: expect.stringContaining('did not answer within 0.3 s') });
  await until(() => remote.waiting === 0);
});

it.concurrent('gives ssh no terminal, and ends one that hangs along with its children', async ({
  expect,
  onTestFinished,
}) => {
  const box = withOrigin(onTestFinished);
  box.write({ '../ssh': "#!/bin/sh\ntrap '' INT TERM\nsleep 120 &\necho $! >> ~/log\nwait" });
  chmodSync(box.path('../ssh'), 0o755);
  Object.assign(box.env, { GIT_SSH: box.path('../ssh'), GIT_SSH_VARIANT: 'simple' });
  const daemon = box.start('reconcile --repo ssh://example.invalid/repo --git-timeout 600');
  await until(() => box.log().length === 1);
  const child = Number(box.log()[0]);
  const leader = hostTable.find(hostTable.find(child)?.parent ?? 0)?.parent;
  expect(hostTable.find(child)).toMatchObject({ sid: leader });
  await daemon.kill('SIGTERM');
  await until(() => identify(child) === null);
});
