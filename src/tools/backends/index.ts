import type { Effector } from '../../../reconciler/ledger/effector.ts';
import { SENDER_LOST } from '../../../reconciler/rules/calls.ts';
import type { Annotations } from '../../../reconciler/rules/classify.ts';
import type { ToolSpec } from '../../../specs/kinds/tool.ts';
import type { Call } from '../../../state/tables/calls.ts';
import type { Places } from '../../system/places.ts';
import type { McpServers } from './mcp.ts';
import type { CallContext, NamedTool, Setting } from './setting.ts';

export interface CatalogueEntry {
  name: string;
  description?: string;
  inputSchema?: object;
  annotations?: Annotations;
}

/** Carries out the calls of Tools. Each backend is loaded when it is first needed. */
export class Toolbox {
  readonly #places: Places;
  readonly #current: () => Promise<Places>;
  #servers: Promise<McpServers> | undefined;

  /** `current` says where a Tool's files are now, which for a remote source follows the revision. */
  constructor(places: Places, current = async () => places) {
    this.#current = current;
    this.#places = places;
  }

  effectorFor(tool: NamedTool, context: CallContext, places = this.#places): Effector {
    const setting: Setting = { ...context, ...tool, places };
    const { command = [], http, mcp, verify } = tool.spec;
    const verifier = verify && {
      verify: async (call: Call) => (await import('./verify.ts')).verifyCall(setting, verify, call),
    };
    if (http) {
      return { ...verifier, send: async (call) => (await import('./http.ts')).sendHttp(setting, http, call) };
    }
    // A server that a dead reconciler started may still be at work, so "not yet" would prove nothing.
    const outlivesSender = mcp?.command &&
      verifier && {
        verify: async (call: Call) => {
          const verdict = await verifier.verify(call);
          return verdict === 'absent' && call.error === SENDER_LOST.error ? 'unsure' : verdict;
        },
      };
    if (mcp)
      return {
        ...(outlivesSender ?? verifier),
        send: async (call) => (await this.#mcp()).send(setting, call),
      };
    return {
      ...verifier,
      arm: async (call) => (await import('./command.ts')).armCommand(setting, command, call),
      recover: async (call) => (await import('./command.ts')).recoverCommand(this.#places, call),
    };
  }

  /** Every tool of an MCP Tool's server. Refuses, with the cause, if the server cannot say. */
  async catalogue(name: string, spec: ToolSpec): Promise<CatalogueEntry[]> {
    return (await this.#mcp()).catalogue(name, spec, await this.#current());
  }

  /** Throws a `usage` error that names the first argument which does not match the JSON Schema. */
  async checkArguments(schema: object | undefined, args: unknown): Promise<void> {
    if (schema) (await import('./arguments.ts')).checkArguments(schema, args);
  }

  /** Ends the connections to MCP servers. Command tools go on under their supervisors. */
  async close(): Promise<void> {
    await (await this.#servers)?.close();
  }

  #mcp(): Promise<McpServers> {
    this.#servers ??= import('./mcp.ts').then(({ McpServers }) => new McpServers(this.#places));
    return this.#servers;
  }
}
