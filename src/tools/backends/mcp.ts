import type { Client } from '@modelcontextprotocol/sdk/client/index.js';
import {
  ErrorCode,
  ListToolsResultSchema,
  McpError,
  type Result,
  ResultSchema,
} from '@modelcontextprotocol/sdk/types.js';
import type { Outcome } from '../../../reconciler/ledger/effector.ts';
import { isAllowedUrl } from '../../../reconciler/rules/domains.ts';
import { canonicalJson } from '../../../specs/canonical-json.ts';
import { codeOf, messageOf, ReeveError } from '../../../specs/errors.ts';
import type { ToolSpec } from '../../../specs/kinds/tool.ts';
import { isMapping, valueAt } from '../../../specs/mapping.ts';
import type { Call } from '../../../state/tables/calls.ts';
import type { Places } from '../../system/places.ts';
import { attemptName, traceParent } from '../../system/trace-ids.ts';
import { NeverSent } from './exchange.ts';
import type { CatalogueEntry } from './index.ts';
import { Connection } from './mcp-connection.ts';
import { httpTransport, StatusError } from './mcp-http.ts';
import { TRUNCATED } from './mcp-messages.ts';
import { ServerProcess } from './mcp-stdio.ts';
import { idIn, Reporter } from './reporting.ts';
import { argumentsOf, environmentOf, resolveDeclared, type Setting, timeoutMsOf } from './setting.ts';

const MAX_CATALOGUE_PAGES = 1000;
const CATALOGUE_PAGE_TIMEOUT_MS = 30_000;

/** Errors that a server gives before it runs a tool. */
const BEFORE_EXECUTION = new Set<number>([
  ErrorCode.ParseError,
  ErrorCode.InvalidRequest,
  ErrorCode.MethodNotFound,
  ErrorCode.InvalidParams,
]);

/** The servers of the MCP Tools, with one live connection for each. */
export class McpServers {
  readonly #places: Places;
  readonly #current = new Map<string, { settings: string; connection: Connection }>();
  readonly #open = new Set<Connection>();

  constructor(places: Places) {
    this.#places = places;
  }

  async send({ name, remote, spec, allowedDomains, places }: Setting, call: Call): Promise<Outcome> {
    const url = spec.mcp?.url;
    if (remote === null) return { effect: 'none', error: `${name} is an MCP server; name one of its tools` };
    if (url !== undefined && !isAllowedUrl(url, allowedDomains)) {
      return { effect: 'none', error: `${new URL(url).host} is not in allowedDomains` };
    }
    let connection: Connection;
    let args: Record<string, unknown>;
    try {
      args = JSON.parse(argumentsOf(this.#places, call));
      connection = this.#connectionTo(name, spec, places);
    } catch (error) {
      return { effect: 'none', error: messageOf(error) };
    }
    const params = { name: remote, arguments: args, _meta: metaOf(call) };
    try {
      // Not `callTool`, which throws if a result is not of the promised shape, though the effect has happened.
      const result = await connection.use((client) =>
        client.request({ method: 'tools/call', params }, ResultSchema, { timeout: timeoutMsOf(spec) }),
      );
      return outcomeOfResult(result, connection.reporter);
    } catch (error) {
      return outcomeOfError(error, connection, spec);
    }
  }

  async catalogue(name: string, spec: ToolSpec, places = this.#places): Promise<CatalogueEntry[]> {
    let connection: Connection | undefined;
    try {
      connection = this.#connectionTo(name, spec, places);
      return await connection.use(listTools).catch((error) => {
        // A session may have ended while it was idle, and asking again is harmless.
        if (!(error instanceof StatusError)) throw error;
        void connection?.retire();
        connection = this.#connectionTo(name, spec, places);
        return connection.use(listTools);
      });
    } catch (error) {
      await connection?.retire();
      const message = `cannot list the tools of ${name}: ${messageOf(error)}`;
      throw new ReeveError('refused', connection?.reporter.error(message) ?? message);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open].map((connection) => connection.close()));
  }

  /** A change to the server's settings or secrets gives a new connection. */
  #connectionTo(name: string, spec: ToolSpec, places: Places): Connection {
    if (!spec.mcp) throw new ReeveError('refused', 'it is not an MCP server');
    const { command = [], url, headers } = spec.mcp;
    const local = url === undefined ? environmentOf(places, spec) : undefined;
    const { values, secrets } = resolveDeclared(places, headers);
    const settings = canonicalJson({ command, url, values, env: local?.env });
    const cached = this.#current.get(name);
    if (cached?.settings === settings && cached.connection.isUsable) return cached.connection;

    const transport = local
      ? new ServerProcess(command, places.repoDir, local.env)
      : httpTransport(url ?? '', values);
    const connection = new Connection(transport, new Reporter(this.#places, local?.secrets ?? secrets));
    if (cached?.connection.isUsable) void cached.connection.retire();
    this.#current.set(name, { settings, connection });
    this.#open.add(connection);
    void connection.closed.then(() => this.#open.delete(connection));
    return connection;
  }
}

function metaOf(call: Call): Record<string, string | null> {
  return {
    'reeve/idempotencyKey': call.idempotencyKey,
    'reeve/jobId': call.jobId,
    'reeve/runId': call.runId,
    'reeve/stepId': call.stepId,
    'reeve/callId': call.id,
    ...traceParent('traceparent', call.jobId, attemptName(call)),
  };
}

async function listTools(client: Client): Promise<CatalogueEntry[]> {
  const entries: CatalogueEntry[] = [];
  let cursor: string | undefined;
  for (let pages = 0; pages < MAX_CATALOGUE_PAGES; pages++) {
    const page = await client.request({ method: 'tools/list', params: { cursor } }, ListToolsResultSchema, {
      timeout: CATALOGUE_PAGE_TIMEOUT_MS,
    });
    if (TRUNCATED in page) throw new Error('a page of its catalogue is too large');
    for (const { name, description, inputSchema, annotations } of page.tools) {
      entries.push({ name, description, inputSchema, annotations });
    }
    cursor = page.nextCursor;
    if (!cursor) return entries;
  }
  throw new Error(`its catalogue has more than ${MAX_CATALOGUE_PAGES} pages`);
}

function outcomeOfResult(result: Result, reporter: Reporter): Outcome {
  const start = result[TRUNCATED];
  const isCut = typeof start === 'string';
  const first = valueAt(result, ['content', 0, 'text']);
  const text = typeof first === 'string' ? first : '';
  const data = isMapping(result.structuredContent) ? JSON.stringify(result.structuredContent) : text;
  const reported = {
    response: reporter.response(Buffer.from(isCut ? start : JSON.stringify(result)), isCut),
    correlationId: reporter.correlationId(idIn(Buffer.from(data))),
  };
  if (result.isError !== true) return { ...reported, effect: 'done' };
  return { ...reported, effect: 'none', error: reporter.error('the tool reported an error', text) };
}

async function outcomeOfError(error: unknown, connection: Connection, spec: ToolSpec): Promise<Outcome> {
  const { reporter } = connection;
  if (error instanceof NeverSent || error instanceof StatusError) {
    await connection.retire();
    if (error instanceof StatusError) return error.outcome;
    return { effect: 'none', error: reporter.error(error.message), cause: 'temporary' };
  }
  const code = error instanceof McpError ? error.code : ErrorCode.ConnectionClosed;
  const detail = codeOf(error) ?? messageOf(error).replace(/^(MCP error -?\d+: )+/, '');
  if (code === ErrorCode.RequestTimeout) {
    await connection.abandon();
    return { effect: 'unsure', error: `timed out after ${spec.timeoutSec} s` };
  }
  // Servers use the code of a closed connection for errors of their own too.
  if (!(error instanceof McpError) || detail === 'Connection closed') {
    await connection.abandon();
    return {
      effect: 'unsure',
      error: reporter.error('sent, but no answer came from the MCP server', detail),
    };
  }
  return {
    effect: BEFORE_EXECUTION.has(code) ? 'none' : 'unsure',
    error: reporter.error(`MCP error ${code}`, detail),
  };
}
