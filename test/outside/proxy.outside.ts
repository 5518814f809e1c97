import { once } from 'node:events';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { agent, issue, resource, sandbox } from '../support/index.ts';
import { serve } from '../tools/workbench.ts';

it.each([
  ['IP:127.0.0.1', 'succeeded', ['/send']],
  ['DNS:localhost', 'failed', []],
])('tunnels to 127.0.0.1 with a certificate for %s, and the call has %s', async (name, status, paths) => {
  const box = sandbox();
  const words = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -keyout key -out cert -addext subjectAltName=${name}`;
  expect((await box.spawn('openssl', words.split(' ')).exited).code).toBe(0);
  const heard = [];
  const server = createServer({ key: box.read('key'), cert: box.read('cert') }, (request, response) => {
    heard.push(request.headers['proxy-authorization'] ?? request.url);
    response.end('sent');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();

  const tunnels = [];
  const proxy = await serve((_, response) => response.writeHead(405).end());
  proxy.server.on('connect', ({ url }, socket) => {
    tunnels.push(url);
    const onward = connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    for (const [from, to] of [
      [socket, onward],
      [onward, socket],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  });
  box.commit({
    'specs/all.yaml':
      resource('Tool', 'send', { http: { url: `https://127.0.0.1:${port}/send` } }) +
      resource('RunSpec', 'once', { objective: 'Send', budgets: { maxRetriesPerToolCall: 0 } }) +
      agent('worker', 'reeve call send', { tools: ['send'] }) +
      issue('task', { assigneeAgent: 'worker', runSpec: 'once' }),
  });
  const env = { REEVE_PROXY: proxy.url.replace('//', '//ann:pass@'), NODE_EXTRA_CA_CERTS: box.path('cert') };
  await box.reeve('reconcile --once', { env: { ...env, NO_PROXY: '', no_proxy: '' } });
  expect(await box.json('get calls')).toMatchObject([{ status }]);
  expect([tunnels, heard]).toEqual([[`127.0.0.1:${port}`], paths]);
});
