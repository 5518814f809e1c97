import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { onTestFinished } from 'vitest';
import { built } from '../support/sandbox.ts';

/** The official client, connected to a real `reeve mcp` that has `env`. */
export async function connect(env) {
  const client = new Client({ name: 'test', version: '1' });
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args: [built('reeve.js'), 'mcp'], env }),
  );
  onTestFinished(() => client.close());
  const names = async () => (await client.listTools()).tools.map(({ name }) => name);
  async function call(name, args = {}) {
    const { content, isError } = await client.callTool({ name, arguments: args });
    return `${isError ? 'error: ' : ''}${content.map(({ text }) => text).join('\n')}`;
  }
  return { client, names, call };
}
