import { once } from 'node:events';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { postLightly } from '../../src/system/bare-pipes.ts';
import { post } from '../../src/system/sockets.ts';
import { tempFolder } from '../runner/launches.ts';
import { built, sandbox } from '../support/index.ts';

async function serving(answer) {
  const path = join(tempFolder(), '1.sock');
  const server = createServer(answer).listen(path);
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return path;
}

describe.each([
  ['post', post],
  ['postLightly', postLightly],
])('%s', (_, send) => {
  const request = { path: '/ask', headers: { authorization: 'Bearer key' }, timeoutMs: 10_000 };

  it('carries more than a socket holds, each way', async () => {
    const socket = await serving(async (asked, response) => {
      const heard = [asked.url, asked.headers.authorization, await text(asked)];
      response.writeHead(403).end(JSON.stringify({ heard }));
    });
    const body = 'é€\r\n\r\n😀'.repeat(100_000);
    const answer = await send(socket, { ...request, body });
    expect(answer.status).toBe(403);
    expect(JSON.parse(answer.body)).toEqual({ heard: ['/ask', 'Bearer key', body] });
  });

  it('takes a missing, silent or dying reconciler for no answer', async () => {
    const silent = await serving(() => {});
    const dying = await serving((_, response) => response.write('{"message":', () => response.destroy()));
    expect(await send(`${silent}.gone`, request)).toBeNull();
    expect(await send(silent, { ...request, timeoutMs: 20 })).toBeNull();
    expect(await send(dying, request)).toBeNull();
  });
});

it.each([
  ['a pipe', 'cat event | "$@"'],
  ['a file', '"$@" <event'],
])('has reeve hook read a long event from %s, and exit 2 with the refusal', async (_, script) => {
  const socket = await serving(async (asked, response) => {
    const error = { kind: 'refused', message: `${JSON.parse(await text(asked)).args.length} is too much` };
    response.writeHead(403).end(JSON.stringify({ error }));
  });
  const box = sandbox({ git: false });
  box.write({ event: JSON.stringify({ tool_name: 'Write', tool_input: '€'.repeat(100_000) }) });
  const env = { REEVE_API_KEY: 'key', REEVE_API_URL: `unix:${dirname(socket)}` };
  const hook = box.spawn('sh', ['-c', script, 'sh', process.execPath, built('reeve.js'), 'hook'], { env });
  expect(await hook.exited).toEqual({
    code: 2,
    stdout: '',
    stderr: 'Reeve refused this call: 100000 is too much.\n',
  });
});
