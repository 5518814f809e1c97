import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import { isMapping, type Mapping } from '../../specs/mapping.ts';
import type { Adapter, End, Entry, Reader, Reading, SoFar } from './adapter.ts';
import { authFailure, STALE_SESSION } from './failures.ts';
import { amountAt, itemsAt, sum, textAt } from './fields.ts';
import { endFailure, modelFailure } from './model-failures.ts';
import { opencodeEnv } from './opencode-config.ts';
import { UsageTally } from './tally.ts';

const EDITING_TOOLS = new Set(['write', 'edit', 'multiedit']);

export const opencodeAdapter: Adapter<AdapterOf<'opencode_local'>> = {
  reach: 'mcp',
  invoke: (config, start) => ({
    command: config.command,
    args: [
      ...config.args,
      ...['run', '--format', 'json', '--dir', start.cwd],
      // Without a title OpenCode asks the model for one, and reports no usage for that.
      ...['--title', `Reeve run ${start.briefing.run.id}`],
      ...(config.model ? ['--model', config.model] : []),
      ...(start.session ? ['--session', start.session.id] : []),
      ...(config.bypassPermissions ? ['--auto'] : []),
      ...config.extraArgs,
    ],
    stdin: start.prompt,
    env: opencodeEnv(start),
  }),
  reader: () => new OpencodeReader(),
};

class OpencodeReader implements Reader {
  readonly #usage = new UsageTally();
  readonly #files = new Set<string>();
  #sessionId: string | undefined;
  #stopReason: string | undefined;
  #error: Mapping | undefined;
  #lastText: string | undefined;

  event(event: Mapping): Entry[] {
    this.#sessionId ||= textAt(event, 'sessionID');
    const part = isMapping(event.part) ? event.part : {};
    switch (event.type) {
      case 'text':
        this.#lastText = textAt(part, 'text');
        return this.#lastText ? [{ type: 'text', text: this.#lastText }] : [];
      case 'tool_use':
        return this.#toolUse(part);
      case 'step_start':
        this.#stopReason = undefined;
        return [];
      case 'step_finish':
        this.#stopReason = textAt(part, 'reason');
        this.#usage.add({
          inputTokens: sum(amountAt(part, 'tokens.input'), amountAt(part, 'tokens.cache.write')),
          cachedInputTokens: amountAt(part, 'tokens.cache.read'),
          outputTokens: sum(amountAt(part, 'tokens.output'), amountAt(part, 'tokens.reasoning')),
          costUsd: amountAt(part, 'cost'),
        });
        return [];
      case 'error':
        this.#error = event;
        return [{ type: 'note', text: messageOf(event) }];
      default:
        return [];
    }
  }

  soFar(): SoFar {
    return { hasClosed: this.#stopReason === 'stop', usage: this.#usage.total() };
  }

  finish(end: End): Reading {
    return {
      failure: this.#failure(end),
      summary: this.#lastText,
      session: this.#sessionId ? { id: this.#sessionId } : undefined,
      usage: this.#usage.total(end),
      filesWritten: [...this.#files],
    };
  }

  #toolUse(part: Mapping): Entry[] {
    const [id, name] = [textAt(part, 'callID') ?? '', textAt(part, 'tool') ?? ''];
    const state = isMapping(part.state) ? part.state : {};
    const isError = state.status !== 'completed';
    const patched = name === 'apply_patch' ? itemsAt(state, 'metadata.files') : [];
    const edits = EDITING_TOOLS.has(name) ? [state.input] : patched.filter(({ type }) => type !== 'delete');
    for (const edit of isError ? [] : edits) {
      const path = textAt(edit, 'movePath') ?? textAt(edit, 'filePath');
      if (path) this.#files.add(path);
    }
    return [
      { type: 'tool_call', id, name, input: state.input },
      { type: 'tool_result', id, output: textAt(state, 'output') ?? textAt(state, 'error') ?? '', isError },
    ];
  }

  #failure(end: End): RunFailure | null {
    const hasFinished = this.#stopReason === 'stop';
    if (hasFinished && end.exitCode === 0) return null;
    if (this.#error) return errorFailure(this.#error, end);
    if (end.stderr.includes('Session not found')) return STALE_SESSION;
    if (this.#stopReason === 'tool-calls' && end.exitCode === 0 && end.stderr.includes('auto-rejecting')) {
      return {
        code: 'permission_denied',
        message: "a tool needed permission; allow it in OpenCode's configuration, or set bypassPermissions",
      };
    }
    return endFailure(end, hasFinished);
  }
}

function errorFailure(event: Mapping, end: End): RunFailure {
  const name = textAt(event, 'error.name');
  if (name === 'ProviderAuthError') return authFailure(messageOf(event));
  // This is all that OpenCode says of a model that it does not know.
  const hint = name === 'UnknownError' ? ' Check the model against `opencode models`' : '';
  const status = amountAt(event, 'error.data.statusCode');
  return modelFailure(messageOf(event) + hint, end, { status, retryAt: statedRetry(event) });
}

/** The header holds either seconds or a date. */
function statedRetry(event: Mapping): number | undefined {
  const header = textAt(event, 'error.data.responseHeaders.retry-after');
  const at = amountAt(event, 'timestamp');
  if (!header || !at) return undefined;
  return /^\d{1,9}(\.\d+)?$/.test(header) ? at + Number(header) * 1000 : Date.parse(header);
}

function messageOf(event: Mapping): string {
  return textAt(event, 'error.data.message') ?? textAt(event, 'error.name') ?? 'error';
}
