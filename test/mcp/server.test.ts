import { EmptyResultSchema, ToolListChangedNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { expect, it } from 'vitest';
import { mcpNameOf } from '../../src/adapters/mcp-tool-names.ts';
import { toolListing } from '../../src/in-run/mcp/catalogue.ts';
import { OPERATIONS } from '../../src/operations/table.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { connect } from './client.ts';

const SPECS =
  agent('worker', 'env | grep ^REEVE_ > env.tmp; mv env.tmp env; sleep 60', {
    completion: 'report',
    tools: ['send-mail', 'get.rate'],
  }) +
  issue('task', { assigneeAgent: 'worker' }) +
  resource('Tool', 'send-mail', {
    command: ['sh', '-c', 'cat >> sent; echo ok'],
    inputSchema: { required: ['to'], properties: { to: { type: 'string' } } },
  }) +
  resource('Tool', 'get.rate', { command: ['sh', '-c', 'echo no rate >&2; exit 65'] }) +
  resource('Tool', 'unlisted', { command: ['true'] });

it('serves a run its operations with no reconciler, and its Tools once one is back', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': SPECS });
  const first = box.start('reconcile');
  const lines = (await until(() => box.read('env'))).trim().split('\n');
  await first.kill();
  const { client, names, call } = await connect(Object.fromEntries(lines.map((line) => line.split(/=(.*)/))));
  const changed = new Promise((done) =>
    client.setNotificationHandler(ToolListChangedNotificationSchema, done),
  );

  const alone = await names();
  expect(alone).toEqual(expect.arrayContaining(['issue_done', 'checkpoint', 'tools', 'call']));
  for (const hidden of ['usage', 'effect_turn', 'built_in_start', 'approve', 'tool_send-mail'])
    expect(alone).not.toContain(hidden);
  await expect(client.request({ method: 'server/discover' }, EmptyResultSchema)).rejects.toMatchObject({
    code: -32601,
  });
  expect(await call('issue_comment', { message: 'Alone' })).toMatch(/saved in the outbox/);

  box.start('reconcile');
  await changed;
  const { tools } = await client.listTools();
  expect(
    tools
      .slice(alone.length)
      .map(({ title }) => title)
      .sort(),
  ).toEqual(['get.rate', 'send-mail']);
  expect(tools.filter(({ annotations }) => annotations.readOnlyHint).map(({ name }) => name)).toEqual([
    ...['assignments', 'issue_show', 'read_checkpoint', 'tools'],
    mcpNameOf('get.rate'),
  ]);
  expect(JSON.stringify(tools)).not.toContain('$ref');

  expect(await call('tool_send-mail', { to: 'a' })).toBe('ok\n');
  expect(await call('call', { tool: 'send-mail', args: { to: 'a' } })).toMatch(/^ok\n.*nothing was sent/s);
  expect(box.read('sent').trim()).toBe('{"to":"a"}');
  expect(await call('tool_send-mail')).toMatch(/^error: .*\bto\b/);
  expect(await call(mcpNameOf('get.rate'))).toMatch(/^error: .*failed.*no rate/s);
  expect(await call('call', { tool: 'unlisted' })).toMatch(/^error: agent worker may not call unlisted/);
  expect(await call('issue_block')).toBe('error: message is required');
  await expect(call('usage')).rejects.toThrow('there is no tool "usage"');
  await call('issue_done');
  expect(await call('issue_show')).toMatch(/task \(done\).*worker: Alone/s);
});

it('says that it works only inside a run', async () => {
  const { code, stdout, stderr } = await sandbox({ git: false }).reeve('mcp');
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toContain('only inside a run');
});

it("gives each Tool a name that clients accept, and that is no other's", () => {
  const long = 'x'.repeat(100);
  const tools = [
    'a/b',
    'a_b',
    'a.b',
    'a-b',
    'a/b_c',
    'a_b/c',
    'a/b/c',
    'a/é',
    'a/è',
    `a${long}`,
    `b${long}`,
    'call',
    's',
  ];
  const names = tools.map(mcpNameOf);
  expect(new Set([...names, ...Object.keys(OPERATIONS)]).size).toBe(
    tools.length + Object.keys(OPERATIONS).length,
  );
  for (const name of names) expect(`mcp__reeve__${name}`).toMatch(/^[\w-]{1,64}$/);
  expect(mcpNameOf('github/get_issue')).toBe('tool_github_get_issue');
});

it('lists any schema in a form that clients take', () => {
  const schemaOf = (inputSchema) =>
    toolListing({ name: 'a', sideEffect: 'local', inputSchema }).tool.inputSchema;
  expect(schemaOf(undefined)).toEqual({ type: 'object', properties: {}, additionalProperties: true });
  expect(schemaOf({ properties: { any: true } })).toEqual({ type: 'object', properties: { any: {} } });
});
