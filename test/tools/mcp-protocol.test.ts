import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { CallToolResultSchema, ListToolsResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { expect, it } from 'vitest';
import { toolSpec } from '../../specs/kinds/tool.ts';
import { callAnswer } from '../../src/in-run/mcp/call-answer.ts';
import { toolListing } from '../../src/in-run/mcp/catalogue.ts';
import { jobBench } from '../jobs/job-bench.ts';
import { stated } from '../limits/stated.ts';
import { resource } from '../support/index.ts';
import { serve, workbench } from './workbench.ts';

const GREETING = {
  protocolVersion: '2025-06-18',
  capabilities: { tools: {} },
  serverInfo: { name: 's', version: '1' },
};
const page = (names, nextCursor = undefined) => ({ tools: [...names].map((name) => ({ name })), nextCursor });

/** A server with sessions and no SDK to keep it to the rules. It answers in gzip, asked or not. */
async function bareServer({
  list = (_cursor) => page(['send']),
  result = {},
  onDelete = (response) => response.end(),
}) {
  const server = { live: new Set(), opened: 0, calls: [], ended: [], refusal: null };
  const { url } = await serve((request, response, body) => {
    const session = request.headers['mcp-session-id'];
    if (request.method === 'DELETE') return server.ended.push(session) && onDelete(response);
    const { id, method, params } = JSON.parse(body);
    if (method === 'initialize') {
      server.live.add(`s${++server.opened}`);
      response.setHeader('mcp-session-id', `s${server.opened}`);
    } else if (!server.live.has(session)) return response.writeHead(404).end();
    if (id === undefined) return response.writeHead(202).end();
    if (server.refusal) return response.writeHead(...server.refusal).end('{"error":{"message":"Slow down"}}');
    if (method === 'tools/call') server.calls.push(session);
    const said = method === 'initialize' ? GREETING : method === 'tools/list' ? list(params.cursor) : result;
    const message = said ? { result: said } : { error: { code: -32602, message: 'Invalid cursor' } };
    response.writeHead(200, { 'content-type': 'application/json', 'content-encoding': 'gzip' });
    response.end(gzipSync(JSON.stringify({ jsonrpc: '2.0', id, ...message })));
  });
  return Object.assign(server, { spec: { mcp: { url } } });
}

async function jobWith(options) {
  const server = await bareServer(options);
  return { server, job: await jobBench({}, resource('Tool', 'up', server.spec), ['up']) };
}

const inTurn =
  (...pages) =>
  () =>
    pages.shift();

it.each([
  ['an empty cursor that leads on', (cursor) => (cursor === '' ? page('b') : page('a', '')), 'ab'],
  ['an empty cursor that starts again', (cursor) => (cursor ? page('b', '') : page('a', 'next')), 'ab'],
  ['an empty cursor that is refused', (cursor) => (cursor === '' ? null : page('a', '')), 'a'],
  ['an empty cursor and no tools', () => page('', ''), ''],
  ['a null cursor', inTurn(page('a', null)), 'a'],
  ['a cursor that it ignores', () => page('ab', 'next'), 'ab'],
  ['one cursor for every page', inTurn(page('a', 'c'), page('b', 'c'), page('c')), 'abc'],
  ['empty pages in between', inTurn(page('a', '1'), page('', '2'), { nextCursor: '3' }, page('b')), 'ab'],
  ['cursors past its last tool', (cursor = 0) => page(cursor ? '' : 'a', cursor + 1), 'a'],
])('lists a server that gives %s', async (_, list, names) => {
  const { spec } = await bareServer({ list });
  const catalogue = await workbench().toolbox.catalogue('tool', toolSpec.parse(spec));
  expect(catalogue.map(({ name }) => name).join('')).toBe(names);
});

it('stops asking for pages that bring nothing new', async () => {
  const [limit] = stated('Pages of a catalogue with no new tool');
  const asked = [];
  const { spec } = await bareServer({ list: (cursor) => page('a', `${asked.push(cursor)}`) });
  await workbench().toolbox.catalogue('tool', toolSpec.parse(spec));
  expect(asked).toHaveLength(1 + limit);
});

it('does not pass off part of a catalogue as the whole when a page fails', async () => {
  const { spec } = await bareServer({ list: inTurn(page('a', 'next'), null) });
  await expect(workbench().toolbox.catalogue('tool', toolSpec.parse(spec))).rejects.toThrow('Invalid cursor');
});

it('offers every tool that has a name, in a list that a strict client takes', async () => {
  const either = [{ properties: { id: { type: 'string' } } }, { properties: { id: { type: 'number' } } }];
  const tools = [
    ...[null, { description: 'No name' }, { name: 'get_status' }, { name: 'get_status' }],
    { name: 'get_text', description: 7, inputSchema: { type: 'string' }, outputSchema: [] },
    { name: 'send', inputSchema: { required: true, properties: [] }, annotations: { readOnlyHint: 'false' } },
    { name: 'pick', description: null, inputSchema: { oneOf: either }, annotations: null },
  ];
  const { job, server } = await jobWith({ list: () => ({ tools }) });
  const offers = (await job.does('tools')).tools;
  expect(offers.map(({ name, sideEffect }) => `${name} ${sideEffect}`)).toEqual([
    ...['up/get_status read_only', 'up/get_text read_only', 'up/send external', 'up/pick external'],
  ]);
  const listed = ListToolsResultSchema.parse({ tools: offers.map((offer) => toolListing(offer).tool) });
  expect(listed.tools[3].inputSchema).toEqual({
    type: 'object',
    properties: { id: { anyOf: [{ type: 'string' }, { type: 'number' }] } },
  });
  for (const name of ['get_status', 'get_status', 'get_text', 'send'])
    await job.does('call', { tool: `up/${name}` });
  expect(server.calls).toHaveLength(4);
});

it.each([
  ['agrees', (response) => response.end()],
  ['refuses', (response) => response.writeHead(405).end()],
  ['hangs up', (response) => response.destroy()],
])('ends its session once, with a server that %s', async (_, onDelete) => {
  const server = await bareServer({ onDelete });
  const { call, toolbox } = workbench();
  await call(server.spec, {}, { remote: 'send' });
  await Promise.all([toolbox.close(), toolbox.close()]);
  expect(server.ended).toEqual(['s1']);
});

it('goes on in a new session after a 404, and in the same one after a rate limit', async () => {
  const server = await bareServer({});
  const { call } = workbench();
  const send = () => call(server.spec, {}, { remote: 'send' });
  await send();
  server.live.clear();
  expect(await send()).toMatchObject({ effect: 'done' });
  server.refusal = [403, { 'retry-after': '1' }];
  expect(await send()).toMatchObject({ effect: 'none', cause: 'temporary', error: 'HTTP 403: Slow down' });
  server.refusal = null;
  await send();
  expect(server.calls).toEqual(['s1', 's2', 's2']);
});

it('lets a server of its own finish at the end of its input', async () => {
  const { toolbox, dir } = workbench();
  const server = `require('readline').createInterface(process.stdin).on('line', (line) => {
      const { id, method } = JSON.parse(line);
      const result = method === 'initialize' ? ${JSON.stringify(GREETING)} : { tools: [] };
      if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
    }).on('close', () => setTimeout(() => require('fs').writeFileSync('saved', 'yes'), 50))`;
  await toolbox.catalogue('tool', toolSpec.parse({ mcp: { command: [process.execPath, '-e', server] } }));
  await toolbox.close();
  expect(readFileSync(join(dir, 'saved'), 'utf8')).toBe('yes');
});

const text = (text) => ({ type: 'text', text });
const image = (size) => ({ type: 'image', mimeType: 'image/png', data: 'A'.repeat(size) });

/** What a strict client makes of a call whose server gives `result`, and then of the same call again. */
async function shown(result) {
  const { job } = await jobWith({ result });
  const call = async () =>
    CallToolResultSchema.parse(callAnswer('up/send', await job.does('call', { tool: 'up/send' })));
  return [await call(), await call()];
}

it.each([4, 200_000])(
  'passes on each kind of content, with an image of %i bytes, and replays it',
  async (size) => {
    const content = [
      { ...text('Here'), annotations: { audience: ['user'] } },
      image(size),
      { type: 'audio', mimeType: 'audio/wav', data: 'AAAA' },
      { type: 'resource_link', uri: 'file:///a', name: 'a' },
      { type: 'resource', resource: { uri: 'file:///b', blob: 'AAAA' } },
    ];
    const [fresh, replay] = await shown({ content: [...content, { type: 'video' }] });
    expect(fresh).toEqual({ content: [...content, text('{"type":"video"}')], isError: false });
    expect(replay.content).toEqual([...fresh.content, text(expect.stringContaining('nothing was sent'))]);
  },
);

const [maxText, maxMedia] = stated('An MCP result, as a model is shown it');
const leftOut = (start) => text(expect.stringMatching(`^The response is too large.* is in /\\S+${start}$`));

it.each([
  ['structured content', { content: [text('1')], structuredContent: { n: 1 } }, [text('1')], { n: 1 }],
  ['only structured content', { structuredContent: { n: 1 } }, [text('{"n":1}')], { n: 1 }],
  ['an image and data', { content: [image(4)], structuredContent: { n: 1 } }, [image(4), text('{"n":1}')]],
  ['an image twice over', { content: [image(4)], structuredContent: image(4) }, [image(4)]],
  ['nothing', { content: [] }, [text(expect.stringContaining('empty response'))]],
  ['no valid result', { content: 'sent' }, [text('{"content":"sent"}')]],
  ['too much text', { content: [text('^'.repeat(maxText)), image(4)] }, [image(4), leftOut('\n\\^+')]],
  ['too large an image', { content: [image(maxMedia), text('Here')] }, [text('Here'), leftOut('')]],
  [
    'an error',
    { content: [image(4)], isError: true },
    [text(expect.stringContaining('is unknown')), image(4)],
  ],
])('shows a model %s', async (_, result, content, structuredContent = undefined) => {
  const { job } = await jobWith({ result });
  const answer = callAnswer('up/send', await job.does('call', { tool: 'up/send' }));
  expect(answer).toEqual({ content, structuredContent, isError: result.isError ?? false });
});
