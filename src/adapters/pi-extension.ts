import type { Start } from './adapter.ts';
import { reeveServer } from './reeve-server.ts';

/**
 * The source of a pi extension that offers the tools of `reeve mcp`. pi has no MCP client before 1.0,
 * and an extension can import none, so this speaks the little of the protocol that it needs.
 */
export function piExtension(start: Start): string {
  const { command, args } = reeveServer(start);
  return `import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

// pi knows only text and images. Any other block is described, without its bytes.
function forPi(block) {
  if (block.type === 'text' || block.type === 'image') return block;
  return { type: 'text', text: JSON.stringify(block, (key, value) => (key === 'data' || key === 'blob' ? undefined : value)) };
}

export default async function (pi) {
  const server = spawn(${JSON.stringify(command)}, ${JSON.stringify(args)}, { stdio: ['pipe', 'pipe', 'inherit'] });
  const gone = new Promise((_, reject) => {
    const fail = () => reject(new Error('reeve mcp has stopped'));
    server.on('error', fail).on('close', fail).stdin.on('error', fail);
  });
  const waiting = new Map();
  let lastId = 0;
  createInterface({ input: server.stdout }).on('line', (line) => {
    const reply = JSON.parse(line);
    if (!reply.method) waiting.get(reply.id)?.(reply);
  });
  const send = (message) => server.stdin.write(JSON.stringify({ jsonrpc: '2.0', ...message }) + '\\n');

  async function request(method, params) {
    const id = ++lastId;
    send({ id, method, params });
    const { result, error } = await Promise.race([new Promise((resolve) => waiting.set(id, resolve)), gone]);
    waiting.delete(id);
    if (error) throw new Error(error.message);
    return result;
  }

  pi.on('session_shutdown', () => void server.stdin.end());
  const clientInfo = { name: 'pi', version: '1' };
  await request('initialize', { protocolVersion: '2025-06-18', capabilities: {}, clientInfo });
  send({ method: 'notifications/initialized' });
  for (const { name, description, inputSchema } of (await request('tools/list', {})).tools) {
    pi.registerTool({
      name: 'mcp__reeve__' + name,
      label: name,
      description: description || name,
      parameters: inputSchema,
      async execute(_, input) {
        const { content, isError } = await request('tools/call', { name, arguments: input });
        const shown = content.map(forPi);
        if (isError) throw new Error(shown.flatMap((block) => block.text ?? []).join('\\n'));
        return { content: shown, details: {} };
      },
    });
  }
}
`;
}
