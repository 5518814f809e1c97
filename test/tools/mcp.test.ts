import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { afterEach, expect, it, vi } from 'vitest';
import { toolSpec } from '../../specs/kinds/tool.ts';
import { MAX_RESPONSE_BYTES } from '../../src/system/payloads.ts';
import { isAlive } from '../support/processes.ts';
import { mcpServer } from './mcp-server.mjs';
import { serve, workbench } from './workbench.ts';

const command = [process.execPath, fileURLToPath(new URL('mcp-server.mjs', import.meta.url)), 'stdio'];
const TRUNCATED = { size: MAX_RESPONSE_BYTES, truncated: true };
afterEach(() => vi.unstubAllEnvs());

it('lists and calls the tools of a stdio server, and starts another after it dies or hangs', async () => {
  const { call, body, toolbox, dir } = workbench();
  vi.stubEnv('MAIL_TOKEN', 'hunter"two');
  const spec = { mcp: { command }, env: { TOKEN: { fromEnv: 'MAIL_TOKEN' } } };
  const use = (remote, args = {}, rest = {}) => call({ ...spec, ...rest }, args, { remote });

  const catalogue = await toolbox.catalogue('tool', toolSpec.parse(spec));
  expect(catalogue).toHaveLength(7);
  expect(catalogue[0]).toMatchObject({ name: 'echo', annotations: { readOnlyHint: true } });

  const first = await use('echo', { to: 'a' });
  const { params, env } = JSON.parse(JSON.parse(`${body(first)}`).content[0].text);
  expect(params).toMatchObject({ arguments: { to: 'a' }, _meta: { 'reeve/idempotencyKey': 'key' } });
  expect([env.TOKEN, env.MAIL_TOKEN]).toEqual(['[redacted]', undefined]);

  expect(await use('refuse')).toMatchObject({
    effect: 'unsure',
    error: 'the tool reported an error: no such mailbox',
  });
  expect(await use('absent')).toMatchObject({ effect: 'none' });
  expect(await use('throw')).toMatchObject({ effect: 'unsure' });
  expect(await use('flood')).toMatchObject({ effect: 'done', response: TRUNCATED });
  expect((await use('echo')).correlationId).toBe(first.correlationId);

  expect(await use('die')).toMatchObject({ effect: 'unsure' });
  expect(await use('fork')).toMatchObject({ effect: 'done' });
  expect(await use('hang', {}, { timeoutSec: 0.1 })).toEqual({
    effect: 'unsure',
    error: 'timed out after 0.1 s',
  });
  expect(JSON.parse(readFileSync(join(dir, 'pids'), 'utf8')).map(isAlive)).toEqual([false, false]);
});

it('says why a server would not start', async () => {
  const { call, toolbox } = workbench();
  const spec = { mcp: { command: ['sh', '-c', 'read line; echo no licence >&2'] } };
  const error = 'cannot connect to the MCP server: no licence';
  expect(await call(spec, {}, { remote: 'echo' })).toEqual({ effect: 'none', cause: 'temporary', error });
  await expect(toolbox.catalogue('tool', toolSpec.parse(spec))).rejects.toMatchObject({
    kind: 'refused',
    message: `cannot list the tools of tool: ${error}`,
  });
});

it.each([true, false])('calls a server over HTTP, with JSON responses %s', async (enableJsonResponse) => {
  const { call } = workbench();
  const { url, requests, close } = await serve(async (request, response, body) => {
    const message = JSON.parse(body);
    const name = message.params?.name;
    if (/^\d+$/.test(name)) return response.writeHead(Number(name)).end();
    if (name === 'drop') return response.writeHead(200, { 'content-type': 'text/event-stream' }).end();
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse });
    await mcpServer().connect(transport);
    await transport.handleRequest(request, response, message);
  });
  const spec = { mcp: { url, headers: { 'X-Key': 'k' } } };
  const use = (remote, args = {}, rest = {}) => call({ ...spec, ...rest }, args, { remote });

  expect(await call(spec, {}, { remote: 'refuse', allowedDomains: ['example.com'] })).toMatchObject({
    effect: 'none',
  });
  expect(requests).toEqual([]);
  expect(await use('echo')).toMatchObject({ effect: 'done' });
  expect(requests.at(-1).headers['x-key']).toBe('k');
  expect(await use('flood', { isError: true })).toMatchObject({ effect: 'unsure', response: TRUNCATED });
  expect(await use('401')).toMatchObject({ effect: 'none', cause: 'auth' });
  expect(await use('502')).toMatchObject({ effect: 'unsure' });
  expect(await use('drop')).toMatchObject({ effect: 'unsure', error: expect.stringContaining('no answer') });
  expect(await use('hang', {}, { timeoutSec: 0.1 })).toMatchObject({ effect: 'unsure' });
  expect(await use('echo')).toMatchObject({ effect: 'done' });
  await close();
  expect(await use('echo')).toMatchObject({ effect: 'none', cause: 'temporary' });
});
