import { ResultSchema } from '@modelcontextprotocol/sdk/types.js';
import type { Outcome } from '../../../reconciler/ledger/effector.ts';
import { isAllowedUrl } from '../../../reconciler/rules/domains.ts';
import { canonicalJson } from '../../../specs/canonical-json.ts';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import type { ToolSpec } from '../../../specs/kinds/tool.ts';
import type { Call } from '../../../state/tables/calls.ts';
import type { Places } from '../../system/places.ts';
import { attemptName, traceParent } from '../../system/trace-ids.ts';
import { slipIn } from './arguments.ts';
import type { CatalogueEntry } from './index.ts';
import { listTools } from './mcp-catalogue.ts';
import { Connection } from './mcp-connection.ts';
import { HttpSession, isRateLimit, SESSION_ENDED, StatusError } from './mcp-http.ts';
import { type Callee, outcomeOfError, outcomeOfResult } from './mcp-outcomes.ts';
import { ServerProcess } from './mcp-stdio.ts';
import { Reporter } from './reporting.ts';
import { argumentsOf, environmentOf, resolveDeclared, type Setting, timeoutMsOf } from './setting.ts';

/** The servers of the MCP Tools, with one live connection for each. */
export class McpServers {
  readonly #places: Places;
  readonly #current = new Map<string, { settings: string; connection: Connection }>();
  readonly #open = new Set<Connection>();
  readonly #listed = new WeakMap<Connection, CatalogueEntry[]>();

  constructor(places: Places) {
    this.#places = places;
  }

  async send(setting: Setting, call: Call): Promise<Outcome> {
    const outcome = await this.#sendOnce(setting, call);
    const needsSession = outcome.effect === 'none' && outcome.error === SESSION_ENDED.error;
    return needsSession ? this.#sendOnce(setting, call) : outcome;
  }

  async #sendOnce(
    { name, remote, spec, allowedDomains, places, classOf }: Setting,
    call: Call,
  ): Promise<Outcome> {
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
    // If there is no connection, the call finds that out too, and says why.
    const catalogue = this.#listed.get(connection) ?? (await this.#list(connection).catch(() => undefined));
    const entry = catalogue && (catalogue.find((each) => each.name === remote) ?? null);
    const callee = { name: remote, entry, timeoutSec: spec.timeoutSec };
    const outcome = await callTool(connection, callee, { args, call, timeout: timeoutMsOf(spec) });
    return entry && classOf ? { ...outcome, sideEffect: classOf(entry.annotations) } : outcome;
  }

  async catalogue(name: string, spec: ToolSpec, places = this.#places): Promise<CatalogueEntry[]> {
    let connection: Connection | undefined;
    try {
      connection = this.#connectionTo(name, spec, places);
      return await this.#list(connection).catch((error) => {
        // A session may have ended while it was idle, and asking again is harmless.
        if (!(error instanceof StatusError) || isRateLimit(error)) throw error;
        void connection?.retire();
        connection = this.#connectionTo(name, spec, places);
        return this.#list(connection);
      });
    } catch (error) {
      if (!isRateLimit(error)) await connection?.retire();
      const message = `cannot list the tools of ${name}: ${messageOf(error)}`;
      throw new ReeveError('refused', connection?.reporter.error(message) ?? message);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open].map((connection) => connection.close()));
  }

  async #list(connection: Connection): Promise<CatalogueEntry[]> {
    const catalogue = await connection.use(listTools);
    this.#listed.set(connection, catalogue);
    return catalogue;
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

    const reporter = new Reporter(this.#places, local?.secrets ?? secrets);
    const transport = local
      ? new ServerProcess(command, places.repoDir, local.env)
      : new HttpSession(url ?? '', values, reporter);
    const connection = new Connection(transport, reporter);
    if (cached?.connection.isUsable) void cached.connection.retire();
    this.#current.set(name, { settings, connection });
    this.#open.add(connection);
    void connection.closed.then(() => this.#open.delete(connection));
    return connection;
  }
}

async function callTool(
  connection: Connection,
  callee: Callee,
  { args, call, timeout }: { args: Record<string, unknown>; call: Call; timeout: number },
): Promise<Outcome> {
  const slip = slipIn(callee.entry?.inputSchema, args);
  if (slip) return { effect: 'none', error: slip };
  const params = { name: callee.name, arguments: args, _meta: metaOf(call) };
  try {
    // Not the client's `callTool`, which throws at a result of the wrong shape, though the effect has happened.
    const result = await connection.use((client) =>
      client.request({ method: 'tools/call', params }, ResultSchema, { timeout }),
    );
    return outcomeOfResult(result, callee, connection.reporter);
  } catch (error) {
    return outcomeOfError(error, callee, connection);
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
