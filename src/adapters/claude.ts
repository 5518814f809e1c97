import { randomUUID } from 'node:crypto';
import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import { isMapping, type Mapping } from '../../specs/mapping.ts';
import type { Adapter, End, Entry, Reader, Reading, Session, SoFar } from './adapter.ts';
import { toolOptions, unlistedMcpTools } from './claude-tools.ts';
import { STALE_SESSION } from './failures.ts';
import { amountAt, contentAt, itemsAt, sum, textAt } from './fields.ts';
import { withClaudeHooks } from './hooks/claude-settings.ts';
import { endFailure, modelFailure, NO_REEVE_TOOLS, setupFailure } from './model-failures.ts';
import { reeveServer } from './reeve-server.ts';
import { FileTally, UsageTally } from './tally.ts';

const EDITING_TOOLS = new Set(['Write', 'Edit', 'MultiEdit', 'NotebookEdit']);
const CAP = '--max-budget-usd';
const UNKNOWN_SESSION = /No conversation found with session ID|--resume requires a valid session/;

const CAPPED: RunFailure = {
  code: 'cost_limit',
  message: `it spent all that its budget, or ${CAP}, allows`,
};

export const claudeAdapter: Adapter<AdapterOf<'claude_local'>> = {
  reach: 'mcp',
  invoke(config, start) {
    const sessionId = start.session?.id ?? randomUUID();
    const { command, args, callTimeoutSec } = reeveServer(start);
    // Without alwaysLoad the tools are hidden behind a search tool.
    const reeve = { command, args, alwaysLoad: true, timeout: callTimeoutSec * 1000 };
    // Claude otherwise keeps the system prompt of a session's first run.
    const setsSystemPrompt = config.extraArgs.some((arg) => /^--(append-)?system-prompt/.test(arg));
    return {
      command: config.command,
      args: [
        ...config.args,
        ...['-p', '--output-format', 'stream-json', '--verbose'],
        ...[start.session ? '--resume' : '--session-id', sessionId],
        ...(config.model ? ['--model', config.model] : []),
        ...(config.maxTurns ? ['--max-turns', String(config.maxTurns)] : []),
        ...['--mcp-config', JSON.stringify({ mcpServers: { reeve } })],
        ...toolOptions(config),
        ...['--add-dir', start.workspace],
        ...(setsSystemPrompt ? ['--system-prompt-snapshot', 'off'] : []),
        ...withClaudeHooks(config.extraArgs, start, unlistedMcpTools(config)),
        ...spendingCap([...config.args, ...config.extraArgs], start.allowanceUsd),
      ],
      stdin: start.prompt,
      sessionId,
    };
  },
  reader: (_, resumed) => new ClaudeReader(resumed),
};

/** The cap counts this run alone. Claude takes the last one given, so the agent's own stands only if it is lower. */
function spendingCap(ownArgs: string[], allowanceUsd: number | null): string[] {
  if (allowanceUsd === null) return [];
  const words = ownArgs.flatMap((arg) => (arg.startsWith(`${CAP}=`) ? arg.split('=') : arg));
  const ownUsd = Number(words.findLast((_, at) => words[at - 1] === CAP));
  // Rounded up, so that a run which the cap stops has surely spent the budget.
  return ownUsd <= allowanceUsd ? [] : [CAP, String(Math.max(Math.ceil(allowanceUsd * 1e6), 1) / 1e6)];
}

class ClaudeReader implements Reader {
  readonly #usage = new UsageTally();
  readonly #inputSoFar = new UsageTally();
  readonly #messageIds = new Set<string | undefined>();
  readonly #files = new FileTally();
  readonly #subagents = new Set<unknown>();
  #session: Session | undefined;
  #result: Mapping | undefined;
  #model: string | undefined;
  #lastText: string | undefined;
  #retryAt: number | undefined;
  #lacksReeve = false;
  #isInTurn = true;

  constructor(resumed: Session | null) {
    this.#session = resumed ?? undefined;
  }

  event(event: Mapping): Entry[] {
    this.#followWork(event);
    if (event.type === 'assistant') this.#countInput(event.message);
    if (event.type === 'assistant' || event.type === 'user')
      return itemsAt(event, 'message.content').flatMap((block) => this.#block(block, event));
    if (event.type === 'result') this.#takeResult(event);
    if (event.type === 'rate_limit_event') this.#retryAt = endOfLimit(event.rate_limit_info);
    if (event.type !== 'system') return [];
    if (event.subtype === 'init') {
      this.#takeSession(event);
      this.#model = textAt(event, 'model');
      this.#lacksReeve = itemsAt(event, 'mcp_servers').some(
        ({ name, status }) => name === 'reeve' && status === 'failed',
      );
    }
    if (event.subtype !== 'api_retry') return [];
    return [{ type: 'note', text: `retrying after ${textAt(event, 'error') ?? 'an error'}` }];
  }

  /**
   * Until its result the usage is a floor, without output and cache reads: a price table that overrated
   * those would stop a run which Claude's own cap still allows.
   */
  soFar(): SoFar {
    return {
      hasClosed: !this.#isInTurn && this.#subagents.size === 0,
      usage: this.#result
        ? this.#usage.total()
        : { inputTokens: this.#inputSoFar.total()?.inputTokens ?? null },
      model: this.#model,
    };
  }

  finish(end: End): Reading {
    const answer = this.#result?.is_error === false ? textAt(this.#result, 'result') : undefined;
    return {
      failure: this.#failure(end),
      summary: answer || this.#lastText,
      session: this.#session,
      usage: this.#result ? this.#usage.total() : this.#inputSoFar.total(end),
      model: this.#model,
      filesWritten: this.#files.written,
    };
  }

  /** A subagent in the background outlasts a result, and its end begins another turn. A shell may never end. */
  #followWork({ type, subtype, task_id: task, task_type: kind }: Mapping): void {
    if (type === 'result') this.#isInTurn = false;
    if (type === 'assistant' || subtype === 'init') this.#isInTurn = true;
    if (subtype === 'task_started' && kind !== 'local_bash') this.#subagents.add(task);
    if (subtype === 'task_notification') this.#subagents.delete(task);
  }

  #block(block: Mapping, event: Mapping): Entry[] {
    if (block.type === 'tool_use') {
      const [id, name] = [textAt(block, 'id') ?? '', textAt(block, 'name') ?? ''];
      if (EDITING_TOOLS.has(name))
        this.#files.started(id, textAt(block, 'input.file_path') ?? textAt(block, 'input.notebook_path'));
      return [{ type: 'tool_call', id, name, input: block.input }];
    }
    if (block.type === 'tool_result') {
      const [id, isError] = [textAt(block, 'tool_use_id') ?? '', block.is_error === true];
      this.#files.ended(id, isError);
      return [{ type: 'tool_result', id, output: contentAt(block, 'content'), isError }];
    }
    const text = textAt(block, 'text');
    if (!text) return [];
    // Claude words its own errors as the model's messages.
    if (event.type === 'user' || event.is_api_error_message) return [{ type: 'note', text }];
    if (!event.parent_tool_use_id) this.#lastText = text;
    return [{ type: 'text', text }];
  }

  /** All that is known of a run that is killed: a message's output count is provisional. Each block repeats it. */
  #countInput(message: unknown): void {
    const id = textAt(message, 'id');
    if (this.#messageIds.has(id)) return;
    this.#messageIds.add(id);
    this.#inputSoFar.add(inputOf(message));
  }

  #takeSession(event: Mapping): void {
    const id = textAt(event, 'session_id');
    if (id && id !== this.#session?.id) this.#session = { id };
  }

  /** `total_cost_usd` covers the whole session, and `usage` leaves out subagents, so both are a last resort. */
  #takeResult(result: Mapping): void {
    this.#result = result;
    this.#takeSession(result);
    const totalUsd = amountAt(result, 'total_cost_usd');
    const earlierUsd = amountAt(this.#session?.state, 'totalUsd') ?? 0;
    if (this.#session && totalUsd) this.#session = { id: this.#session.id, state: { totalUsd } };

    const byModel = result.model_usage_since_last_result;
    for (const usage of isMapping(byModel) ? Object.values(byModel) : []) {
      this.#usage.add({
        inputTokens: sum(amountAt(usage, 'inputTokens'), amountAt(usage, 'cacheCreationInputTokens')),
        cachedInputTokens: amountAt(usage, 'cacheReadInputTokens'),
        outputTokens: amountAt(usage, 'outputTokens'),
        costUsd: amountAt(usage, 'costUSD'),
      });
    }
    if (isMapping(byModel) && Object.keys(byModel).length > 0) return;
    this.#usage.add({
      ...inputOf(result),
      outputTokens: amountAt(result, 'usage.output_tokens'),
      costUsd: totalUsd && totalUsd >= earlierUsd ? totalUsd - earlierUsd : totalUsd,
    });
  }

  #failure(end: End): RunFailure | null {
    const result = this.#result;
    if (result?.is_error === false)
      return endFailure(end, true) ?? (this.#lacksReeve ? NO_REEVE_TOOLS : null);
    const error = textAt(result, 'result') ?? textAt(result, 'errors.0') ?? '';
    if (result?.startup_failure_reason === 'resume_target_not_found' || UNKNOWN_SESSION.test(end.stderr))
      return STALE_SESSION;
    if (end.stderr.includes('cannot be used with root/sudo privileges')) {
      return setupFailure(
        'Claude refuses bypassPermissions as root; run Reeve as another user, or list what the agent needs in allowedTools',
      );
    }
    if (!result) return endFailure(end, false);
    if (result.subtype === 'error_max_turns')
      return { code: 'turn_limit', message: 'it used all the turns of maxTurns', class: 'turn_limit' };
    // Claude also calls it an error when the answer that ends the work is the one to pass the cap.
    if (result.subtype === 'error_max_budget_usd') return result.stop_reason === 'end_turn' ? null : CAPPED;
    if (textAt(result, 'terminal_reason')?.startsWith('aborted'))
      return { code: 'interrupted', message: 'it was interrupted' };
    return modelFailure(error, end, { status: amountAt(result, 'api_error_status'), retryAt: this.#retryAt });
  }
}

/** An allowance that is used up stops nothing while paid extra usage covers it. */
function endOfLimit(limit: unknown): number | undefined {
  const isCovered = textAt(limit, 'overageStatus')?.startsWith('allowed');
  if (textAt(limit, 'status') !== 'rejected' || isCovered) return undefined;
  return (amountAt(limit, 'resetsAt') ?? 0) * 1000;
}

function inputOf(holder: unknown) {
  const count = (name: string) => amountAt(holder, `usage.${name}`);
  return {
    inputTokens: sum(count('input_tokens'), count('cache_creation_input_tokens')),
    cachedInputTokens: count('cache_read_input_tokens'),
  };
}
