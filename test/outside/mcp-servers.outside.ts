import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import { connect } from '../mcp/client.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';

const { resolve } = createRequire(import.meta.url);
const FILESYSTEM = resolve('@modelcontextprotocol/server-filesystem/dist/index.js');
const MEMORY = resolve('@modelcontextprotocol/server-memory/dist/index.js');

/** A model's view, through `reeve mcp`, of a run that has the Tool `up`. */
async function modelWith(box, spec) {
  const script = 'env | grep ^REEVE_ > env.tmp; mv env.tmp env; sleep 600';
  box.commit({
    'specs/all.yaml':
      resource('Tool', 'up', spec) +
      agent('worker', script, { completion: 'report', tools: ['up'] }) +
      issue('task', { assigneeAgent: 'worker' }),
  });
  box.start('reconcile');
  const lines = (await until(() => box.read('env'))).trim().split('\n');
  return connect(Object.fromEntries(lines.map((line) => line.split(/=(.*)/))));
}

it('reads, writes and sees images through the filesystem server', async () => {
  const box = sandbox();
  const picture = 'p'.repeat(100_000);
  box.write({ 'files/picture.png': picture, 'private.txt': 'kept' });
  const command = [process.execPath, FILESYSTEM, box.path('files')];
  const { client, names, call } = await modelWith(box, { mcp: { command } });
  const note = { path: box.path('files/note.txt') };
  expect(await names()).toEqual(expect.arrayContaining(['tool_up_write_file', 'tool_up_read_media_file']));

  for (const content of ['first', 'second']) {
    await call('tool_up_write_file', { ...note, content });
    expect(await call('tool_up_read_text_file', note)).toBe(content);
  }
  const media = { name: 'tool_up_read_media_file', arguments: { path: box.path('files/picture.png') } };
  expect(await client.callTool(media)).toEqual({
    content: [{ type: 'image', mimeType: 'image/png', data: btoa(picture) }],
    isError: false,
  });
  expect(await call('tool_up_read_text_file', { path: box.path('private.txt') })).toMatch(
    /^error: .*Access denied/,
  );
  expect(await call('tool_up_write_file', note)).toMatch(/^error: the argument "content" is missing/);
});

it('writes once to the memory server, and replays the result as it was', async () => {
  const box = sandbox();
  const env = { MEMORY_FILE_PATH: box.path('memory.jsonl') };
  const { client, call } = await modelWith(box, { mcp: { command: [process.execPath, MEMORY] }, env });
  const entities = [{ name: 'launch', entityType: 'event', observations: ['in May'] }];
  const create = () => client.callTool({ name: 'tool_up_create_entities', arguments: { entities } });

  expect(JSON.parse(await call('tool_up_read_graph')).entities).toEqual([]);
  const [fresh, replay] = [await create(), await create()];
  expect(fresh).toMatchObject({ structuredContent: { entities }, isError: false });
  expect(replay).toEqual({
    ...fresh,
    content: [...fresh.content, { type: 'text', text: expect.stringContaining('nothing was sent') }],
  });
  expect(JSON.parse(await call('tool_up_read_graph')).entities).toEqual(entities);
  expect(await box.json('get calls')).toMatchObject([
    { tool: 'up/read_graph', status: 'succeeded', attempt: 2 },
    { tool: 'up/create_entities', status: 'succeeded', attempt: 1 },
  ]);
});
