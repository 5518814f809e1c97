import { once } from 'node:events';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { ReeveError } from '../../../specs/errors.ts';
import { isInsideRun } from '../../in-run/client.ts';
import { createServer } from '../../in-run/mcp/server.ts';

/** Serves until the client closes standard input and what it had asked is answered. */
export async function run(): Promise<number> {
  if (!isInsideRun()) {
    throw new ReeveError(
      'usage',
      'reeve mcp works only inside a run. The MCP client must pass on the REEVE_* variables of the run, such as REEVE_API_URL and REEVE_API_KEY.',
    );
  }
  const { server, idle } = createServer(process.env);
  const ended = once(process.stdin, 'end');
  await server.connect(new StdioServerTransport());
  await ended;
  await idle();
  return 0;
}
