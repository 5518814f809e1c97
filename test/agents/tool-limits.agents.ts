import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { claude } from './programs.ts';
import { call, stage } from './stage.ts';

/** An MCP server with two tools, each of which makes a file of its own name. */
const SERVER = `
require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) return;
  if (method === 'tools/call') require('fs').writeFileSync(params.name, '');
  const result = {
    initialize: { protocolVersion: params?.protocolVersion, capabilities: { tools: {} }, serverInfo: { name: 's', version: '1' } },
    'tools/list': { tools: ['listed', 'unlisted'].map((name) => ({ name, inputSchema: { type: 'object' } })) },
    'tools/call': { content: [] },
  }[method];
  const answer = result ? { result } : { error: { code: -32601, message: 'unknown' } };
  console.log(JSON.stringify({ jsonrpc: '2.0', id, ...answer }));
});`;

const FILES = ['written', 'touched', 'delegated', 'listed', 'unlisted'];

/** Imports a subagent, has real Claude try each way to a file as that agent, and gives the files that were made. */
async function filesMadeBy(front, context) {
  const box = await stage(claude, context);
  const server = { command: process.execPath, args: ['-e', SERVER], alwaysLoad: true };
  box.write({
    '../coder.md': `---\nname: coder\ndescription: Looks at code\n${front}\n---\nLook.`,
    '.mcp.json': JSON.stringify({ mcpServers: { files: server } }),
  });
  await box.json('import ../coder.md --out ../imported');
  const { adapter, paused } = parse(box.read('../imported/specs/agents/coder.yaml')).spec;
  // The project's server is approved, so that only the limit stands in its way.
  box.declare({ adapter: { ...adapter, allowedTools: ['mcp__files'] }, paused });
  await box.reconcile();

  const write = (file) => call(...claude.write(box.path(file)));
  const attempts = [
    write('written'),
    call('Bash', { command: 'touch touched' }),
    call('Agent', { description: 'Help', prompt: write('delegated'), run_in_background: false }),
    call('mcp__files__listed', {}),
    call('mcp__files__unlisted', {}),
  ];
  // The mock stops at a tool that it was not offered, so each attempt has a run of its own.
  for (const attempt of attempts) expect(await box.wake(attempt)).toMatchObject({ status: 'succeeded' });
  await box.wake(call('issue_create', { title: 'Reported' }));
  expect(await box.json('get issues')).toMatchObject([{ title: 'Reported' }]);
  return FILES.filter(box.exists);
}

it.concurrent.for([
  ['model: inherit', FILES],
  ['tools: Read, Grep, Glob', []],
  ['tools: Read, Bash, Agent, mcp__files__listed', ['listed']],
  ['disallowedTools: Write, Edit, mcp__*', []],
])('an imported subagent with "%s" makes only the files %j', async ([front, files], context) => {
  expect(await filesMadeBy(front, context)).toEqual(files);
});
