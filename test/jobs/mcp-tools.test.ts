import { fileURLToPath } from 'node:url';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { CallToolRequestSchema, ErrorCode, McpError } from '@modelcontextprotocol/sdk/types.js';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { resource } from '../support/index.ts';
import { serve } from '../tools/workbench.ts';
import { jobBench, jobSpecs, tool } from './job-bench.ts';

const OK = () => ({ content: [] });
const throws = (error) => () => Promise.reject(error);
const BREAKS = throws(new Error('the provider timed out'));

/**
 * A job whose Tool is a server on the official SDK. Its one tool has its effect and then does `after`.
 * While `server.refuses` a method, the server answers it with 503.
 */
async function withServer({ name = 'send', settings = {}, after = OK, spec = {}, isLowLevel = false }) {
  const server = { effects: 0, settings, refuses: () => false };
  const handler = () => {
    server.effects++;
    return after();
  };
  const { url } = await serve(async (request, response, body) => {
    const message = JSON.parse(body);
    if (server.refuses(message.method)) return response.writeHead(503).end();
    const sdk = new McpServer({ name: 'test', version: '1' });
    sdk.registerTool(name, server.settings, handler);
    if (isLowLevel) sdk.server.setRequestHandler(CallToolRequestSchema, handler);
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
    await sdk.connect(transport);
    await transport.handleRequest(request, response, message);
  });
  const runSpec = { budgets: { maxRetriesPerToolCall: 2 } };
  const job = await jobBench(runSpec, resource('Tool', 'up', { mcp: { url }, ...spec }), ['up']);
  return { job, server, call: (args = {}) => job.does('call', { tool: `up/${name}`, args }) };
}

/** Down for the listing, and for the second try at it or the first attempt. */
function isDownAtFirst(server) {
  let refusals = 2;
  server.refuses = () => refusals-- > 0;
}

const invalid = (message) => throws(new McpError(ErrorCode.InvalidParams, message));

it.each([
  ['throws', { after: BREAKS }, 'unknown'],
  ['returns what its outputSchema forbids', { settings: { outputSchema: { id: z.string() } } }, 'unknown'],
  ['returns no valid result', { after: () => ({ content: 'sent' }) }, 'unknown'],
  ['throws a JSON-RPC error', { after: invalid('no such label'), isLowLevel: true }, 'unknown'],
  ["passes on another tool's refusal", { after: invalid('Tool send_log not found') }, 'unknown'],
  ['throws, and verify finds it', { after: BREAKS, spec: { verify: ['true'] } }, 'succeeded'],
  [
    'throws, and is idempotent',
    { after: BREAKS, settings: { annotations: { idempotentHint: true } } },
    'failed',
  ],
  ['throws, under onError: failed', { after: BREAKS, spec: { onError: 'failed' } }, 'failed'],
])('settles a call whose handler has its effect and %s', async (_, options, status) => {
  const { call, server } = await withServer(options);
  expect([(await call()).status, server.effects]).toEqual([status, 1]);
  await call();
  expect(server.effects).toBe(status === 'failed' ? 2 : 1);
});

it('lets a model correct its arguments, whether the schema or only the server finds the slip', async () => {
  const inputSchema = { to: z.string().refine((to) => to.includes('@'), 'is no address') };
  const { job, call, server } = await withServer({ settings: { inputSchema } });
  await expect(call({ recipient: 'a@b' })).rejects.toThrow('the argument "to" is missing');
  expect(await job.list('calls')).toEqual([]);
  expect(await call({ to: 'ann' })).toMatchObject({
    status: 'failed',
    message: expect.stringContaining('is no address'),
  });
  expect([(await call({ to: 'a@b' })).status, server.effects]).toEqual(['succeeded', 1]);
});

it('checks the arguments once a server that was down is back', async () => {
  const { call, server } = await withServer({
    settings: { inputSchema: { to: z.string() } },
    isLowLevel: true,
  });
  isDownAtFirst(server);
  expect(await call()).toMatchObject({
    status: 'failed',
    message: expect.stringContaining('"to" is missing'),
  });
  expect(server.effects).toBe(0);
});

it('gives a receipt whose arguments the server would no longer take', async () => {
  const { call, server } = await withServer({});
  await call();
  server.settings = { inputSchema: { to: z.string() } };
  expect(await call()).toMatchObject({ replayed: true });
});

it('calls a tool whose schema cannot be compiled', async () => {
  const inputSchema = { to: z.string().meta({ pattern: '(?P<name>.+)' }) };
  const { call } = await withServer({ settings: { inputSchema } });
  expect(await call({ to: 'ann' })).toMatchObject({ status: 'succeeded' });
});

it('polls a read afresh after its server failed to start once', async () => {
  const server = fileURLToPath(new URL('../tools/mcp-server.mjs', import.meta.url));
  const script = 'test -e up || { touch up; exit 1; }; exec "$0" "$1" stdio';
  const command = ['sh', '-c', script, process.execPath, server];
  const job = await jobBench({}, resource('Tool', 'up', { mcp: { command } }), ['up']);
  await job.does('call', { tool: 'up/echo' });
  expect(await job.does('call', { tool: 'up/echo' })).toMatchObject({ status: 'succeeded', replayed: false });
});

it('neither asks a person about a read nor answers it with old data because its server was down', async () => {
  const answers = [BREAKS, OK, OK];
  const { call, server } = await withServer({ name: 'get_status', after: () => answers.shift()() });
  isDownAtFirst(server);
  expect(await call()).toMatchObject({ status: 'failed' });
  await call();
  isDownAtFirst(server);
  expect([(await call()).replayed, server.effects]).toEqual([false, 3]);
});

it("counts a down server's tools as writes, whatever their names", async () => {
  const settings = { annotations: { readOnlyHint: false } };
  const { job, call, server } = await withServer({ name: 'get_ticket', settings });
  server.refuses = (method) => method === 'tools/list';
  await call();
  expect([(await call()).replayed, server.effects]).toEqual([true, 1]);

  server.refuses = () => true;
  expect(await call()).toMatchObject({ replayed: true });
  await call({ queue: 'other' });
  expect(await job.list('calls')).toMatchObject([
    { sideEffect: 'external', status: 'succeeded' },
    { sideEffect: 'external', status: 'failed' },
  ]);
});

it.each([
  ['external', 'read_only', 'echo ok', 'succeeded', 1],
  ['read_only', 'external', 'echo ok', 'succeeded', 1],
  ['external', 'local', 'exit 1', 'unknown', 1],
  ['local', 'external', 'exit 1', 'unknown', 2],
])('guards a call that was %s and is now %s: %s', async (before, after, script, status, sends) => {
  const job = await jobBench({}, tool('send', script, { sideEffect: before }));
  await job.call();
  await job.commit(jobSpecs({}, tool('send', script, { sideEffect: after })));
  expect([(await job.call()).status, job.sent().length]).toEqual([status, sends]);
});
