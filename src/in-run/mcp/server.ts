import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import {
  type CallToolRequest,
  CallToolRequestSchema,
  type CallToolResult,
  ErrorCode,
  ListToolsRequestSchema,
  type ListToolsResult,
  McpError,
} from '@modelcontextprotocol/sdk/types.js';
import manifest from '../../../package.json' with { type: 'json' };
import { messageOf } from '../../../specs/errors.ts';
import type { CallResult } from '../../tools/call-result.ts';
import { performFromRun } from '../client.ts';
import { callAnswer, text } from './call-answer.ts';
import { type Listing, type Offer, operationListings, toolListing } from './catalogue.ts';

/** Clients give up on a server that takes about ten seconds to list its tools. */
const LIST_WAIT_MS = 7000;
/** How long a list waits for a reconciler that is restarting. */
const ABSENCE_WAIT_SEC = '1';

/** An MCP server that acts as the run which `env` belongs to. `idle` waits for the answers that it owes. */
export function createServer(env: NodeJS.ProcessEnv): { server: Server; idle(): Promise<void> } {
  const server = new Server(
    { name: 'reeve', version: manifest.version },
    { capabilities: { tools: { listChanged: true } } },
  );
  const operations = operationListings();
  let tools: Listing[] | null = null;

  async function fetchTools(waiting: NodeJS.ProcessEnv = {}): Promise<Listing[]> {
    const result = await performFromRun('tools', {}, { ...env, ...waiting });
    tools = (result.tools as Offer[]).map(toolListing);
    return tools;
  }

  async function list(): Promise<ListToolsResult> {
    const fresh = await Promise.race([
      fetchTools({ REEVE_WAIT_SEC: ABSENCE_WAIT_SEC }).catch(() => null),
      sleep(LIST_WAIT_MS, null, { ref: false }),
    ]);
    // Should this fail too, the Tools are still within reach through `tools` and `call`.
    if (!fresh && !tools)
      void fetchTools()
        .then(() => server.sendToolListChanged())
        .catch(() => {});
    return { tools: [...operations, ...(tools ?? [])].map(({ tool }) => tool) };
  }

  async function call({ params }: CallToolRequest): Promise<CallToolResult> {
    const named = (listings: Listing[]) => listings.find(({ tool }) => tool.name === params.name);
    try {
      const listing = named(operations) ?? named(tools ?? []) ?? named(await fetchTools());
      if (listing) return await perform(listing, params.arguments ?? {}, env);
    } catch (error) {
      return { content: [text(messageOf(error))], isError: true };
    }
    throw new McpError(ErrorCode.InvalidParams, `there is no tool "${params.name}"`);
  }

  const owed = new Set<Promise<unknown>>();
  function owe<T>(work: Promise<T>): Promise<T> {
    owed.add(work);
    return work.finally(() => owed.delete(work));
  }
  server.setRequestHandler(ListToolsRequestSchema, () => owe(list()));
  server.setRequestHandler(CallToolRequestSchema, (request) => owe(call(request)));
  return {
    server,
    async idle() {
      await nextTurn();
      await Promise.allSettled(owed);
      await nextTurn();
    },
  };
}

async function perform(listing: Listing, args: object, env: NodeJS.ProcessEnv): Promise<CallToolResult> {
  const [name, input] = listing.toRequest(args);
  const result = await performFromRun(name, input, env);
  if (name === 'call' && 'tool' in input) return callAnswer(String(input.tool), result as CallResult);
  // The sentence of `tools` leaves out the schemas, which `call` needs.
  return { content: [text(name === 'tools' ? JSON.stringify(result) : result.message)], isError: false };
}
