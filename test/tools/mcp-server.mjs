import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import {
  CallToolRequestSchema,
  ErrorCode,
  ListToolsRequestSchema,
  McpError,
} from '@modelcontextprotocol/sdk/types.js';

const said = (text) => ({ content: [{ type: 'text', text }] });

const TOOLS = {
  echo: (params) => said(JSON.stringify({ id: process.pid, params, env: process.env })),
  refuse: () => ({ ...said('no such mailbox'), isError: true }),
  throw: () => Promise.reject(new Error('broke halfway')),
  flood: ({ arguments: { isError } }) => ({ ...said(`"}\\${'x'.repeat(50e6)}`), isError }),
  die: () => process.exit(1),
  hang: () => new Promise(() => {}),
  fork() {
    const child = spawn('sleep', ['60'], { detached: true, stdio: 'ignore' });
    writeFileSync('pids', JSON.stringify([process.pid, child.pid]));
    return said('forked');
  },
};

/** Lists one tool a page. */
export function mcpServer() {
  const server = new Server({ name: 'test', version: '1' }, { capabilities: { tools: {} } });
  server.setRequestHandler(ListToolsRequestSchema, ({ params }) => {
    const at = Number(params?.cursor ?? 0);
    const names = Object.keys(TOOLS);
    const tool = {
      name: names[at],
      inputSchema: { type: 'object' },
      annotations: { readOnlyHint: at === 0 },
    };
    return { tools: [tool], nextCursor: at + 1 < names.length ? String(at + 1) : undefined };
  });
  server.setRequestHandler(CallToolRequestSchema, ({ params }) => {
    if (!TOOLS[params.name]) throw new McpError(ErrorCode.InvalidParams, 'unknown tool');
    return TOOLS[params.name](params);
  });
  return server;
}

if (process.argv[2] === 'stdio') await mcpServer().connect(new StdioServerTransport());
