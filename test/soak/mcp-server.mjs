// `mcp-server.mjs PORT` serves the tool `send` on stdio. Every reconciler starts one, so it does without the SDK's start-up.
import { request } from 'node:http';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';

const METHODS = {
  initialize: ({ protocolVersion }) => ({
    protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: 'sender', version: '1' },
  }),
  'tools/list': () => ({ tools: [{ name: 'send', inputSchema: { type: 'object' } }] }),
  async 'tools/call'(params) {
    const response = await new Promise((resolve) => {
      const target = { host: '127.0.0.1', port: process.argv[2], path: '/send', method: 'POST' };
      request(target, resolve).end(JSON.stringify(params.arguments));
    });
    return { content: [{ type: 'text', text: await text(response) }], isError: response.statusCode !== 200 };
  },
};

createInterface({ input: process.stdin }).on('line', async (line) => {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) return;
  console.log(JSON.stringify({ jsonrpc: '2.0', id, result: (await METHODS[method]?.(params)) ?? {} }));
});
