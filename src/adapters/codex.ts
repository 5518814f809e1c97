import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import { isMapping, type Mapping } from '../../specs/mapping.ts';
import type { Adapter, End, Entry, Reader, Reading, Session, SoFar, Start } from './adapter.ts';
import { noteCodexHome, ThreadRecord, type ThreadTotal, totalOf, usageBetween } from './codex-usage.ts';
import { STALE_SESSION } from './failures.ts';
import { contentAt, itemsAt, textAt } from './fields.ts';
import { endFailure, modelFailure, NO_REEVE_TOOLS } from './model-failures.ts';
import { reeveServer } from './reeve-server.ts';

export const codexAdapter: Adapter<AdapterOf<'codex_local'>> = {
  reach: 'mcp',
  invoke(config, start) {
    noteCodexHome(start);
    return {
      command: config.command,
      args: [
        ...config.args,
        ...['exec', '--json', '--skip-git-repo-check', '-C', start.cwd],
        ...permissions(config, start),
        ...(config.model ? ['-m', config.model] : []),
        ...serverSettings(start),
        ...config.extraArgs,
        // Codex refuses most options after `resume`.
        ...(start.session ? ['resume', start.session.id] : []),
        '-',
      ],
      stdin: start.prompt,
    };
  },
  reader: (_, resumed) => new CodexReader(resumed),
};

function permissions({ bypassPermissions, sandbox }: AdapterOf<'codex_local'>, start: Start): string[] {
  if (bypassPermissions) return ['--dangerously-bypass-approvals-and-sandbox'];
  // Its own sandbox cannot be made inside Reeve's.
  if (start.briefing.run.config.isolation)
    return ['-c', 'approval_policy="never"', '-s', 'danger-full-access'];
  const writable = sandbox === 'workspace-write' ? ['--add-dir', start.workspace] : [];
  return ['-c', 'approval_policy="never"', '-s', sandbox, ...writable];
}

/** The server runs outside the sandbox, which would keep `reeve` in a shell from its socket. */
function serverSettings(start: Start): string[] {
  const { command, args, variables, callTimeoutSec } = reeveServer(start);
  const settings = {
    command,
    args,
    env_vars: variables,
    required: true,
    startup_timeout_sec: 60,
    tool_timeout_sec: callTimeoutSec,
    default_tools_approval_mode: 'approve',
    // Otherwise the tools are hidden behind a search tool.
    omit_tools_from: ['deferred'],
  };
  // These values read the same as JSON and as TOML.
  return Object.entries(settings).flatMap(([key, value]) => [
    '-c',
    `mcp_servers.reeve.${key}=${JSON.stringify(value)}`,
  ]);
}

class CodexReader implements Reader {
  readonly #resumed: Session | null;
  readonly #files = new Set<string>();
  readonly #openCalls = new Set<string>();
  #threadId: string | undefined;
  #record: ThreadRecord | undefined;
  #total: ThreadTotal | undefined;
  #hasFinished = false;
  #error: string | undefined;
  #lastText: string | undefined;

  constructor(resumed: Session | null) {
    this.#resumed = resumed;
    this.#threadId = resumed?.id;
  }

  event(event: Mapping): Entry[] {
    switch (event.type) {
      case 'thread.started':
        this.#threadId = textAt(event, 'thread_id') || this.#threadId;
        this.#record = undefined;
        return [];
      case 'turn.completed':
        this.#hasFinished = true;
        this.#total = totalOf(event.usage);
        return [];
      case 'turn.failed':
        this.#error = textAt(event, 'error.message') ?? '';
        return [];
      case 'error':
        return [{ type: 'note', text: textAt(event, 'message') ?? 'error' }];
      case 'item.started':
        return isMapping(event.item) ? this.#started(event.item) : [];
      case 'item.completed':
        return isMapping(event.item) ? this.#completed(event.item) : [];
      default:
        return [];
    }
  }

  soFar(folder: string): SoFar {
    return { hasClosed: this.#hasFinished || this.#error !== undefined, usage: this.#count(folder).usage };
  }

  finish(end: End): Reading {
    return {
      failure: this.#failure(end),
      summary: this.#lastText,
      ...this.#count(end.folder),
      filesWritten: [...this.#files],
    };
  }

  #count(folder: string | undefined): Pick<Reading, 'session' | 'usage'> {
    const id = this.#threadId;
    if (id !== undefined) this.#record ??= new ThreadRecord(id);
    // Codex may start a new thread without a word, and that one counts from zero.
    const earlier = id === this.#resumed?.id ? totalOf(this.#resumed?.state) : undefined;
    const total = this.#total ?? (folder ? this.#record?.total(folder) : undefined);
    return {
      session: id === undefined ? undefined : { id, state: total ?? earlier },
      usage: total && usageBetween(earlier, total),
    };
  }

  #started(item: Mapping): Entry[] {
    const [id, call] = [textAt(item, 'id') ?? '', callOf(item)];
    if (!call) return [];
    this.#openCalls.add(id);
    return [{ type: 'tool_call', id, ...call }];
  }

  #completed(item: Mapping): Entry[] {
    if (item.type === 'error') return [{ type: 'note', text: textAt(item, 'message') ?? 'error' }];
    if (item.type === 'agent_message') {
      this.#lastText = textAt(item, 'text');
      return this.#lastText ? [{ type: 'text', text: this.#lastText }] : [];
    }
    const [id, call] = [textAt(item, 'id') ?? '', callOf(item)];
    if (!call) return [];
    const isError = item.status === 'failed' || item.status === 'declined';
    for (const change of isError ? [] : itemsAt(item, 'changes')) {
      const path = textAt(change, 'path');
      if (path && change.kind !== 'delete') this.#files.add(path);
    }
    const output =
      textAt(item, 'aggregated_output') ?? textAt(item, 'error.message') ?? contentAt(item, 'result.content');
    const result: Entry = { type: 'tool_result', id, output, isError };
    return this.#openCalls.delete(id) ? [result] : [{ type: 'tool_call', id, ...call }, result];
  }

  #failure(end: End): RunFailure | null {
    if (this.#error !== undefined) return modelFailure(this.#error, end);
    if (this.#hasFinished) return endFailure(end, true);
    if (/required MCP servers failed to initialize: reeve\b/.test(end.stderr)) return NO_REEVE_TOOLS;
    if (/no rollout found|thread\/resume failed/.test(end.stderr)) return STALE_SESSION;
    return endFailure(end, false);
  }
}

function callOf(item: Mapping): { name: string; input: unknown } | undefined {
  switch (item.type) {
    case 'command_execution':
      return { name: 'Bash', input: { command: item.command } };
    case 'file_change':
      return { name: 'apply_patch', input: { changes: item.changes } };
    case 'web_search':
      return { name: 'web_search', input: { query: item.query } };
    case 'mcp_tool_call':
      return { name: `mcp__${textAt(item, 'server')}__${textAt(item, 'tool')}`, input: item.arguments };
    default:
      return undefined;
  }
}
