import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import { isMapping, type Mapping, valueAt } from '../../specs/mapping.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Adapter, End, Entry, Reader, Reading, Session, SoFar } from './adapter.ts';
import { STALE_SESSION } from './failures.ts';
import { amountAt, itemsAt, sum, textAt } from './fields.ts';
import { setupFailure, statedFailure } from './model-failures.ts';

const UNKNOWN_SESSION =
  /\b(session|chat|conversation)\b.{0,80}\b(not found|does not exist)|\b(unknown|no such) (session|chat)|could not resume/i;
const MAX_FILES = 1000;

const CANNOT_REPORT: RunFailure = {
  code: 'permission_denied',
  message:
    'Cursor refused to run reeve, so the agent could not report; allow Shell(reeve) in .cursor/cli.json, or set bypassPermissions',
  class: 'setup',
};

/** Cursor takes MCP servers only from the user's own files, so its agent uses the `reeve` commands. */
export const cursorAdapter: Adapter<AdapterOf<'cursor'>> = {
  reach: 'commands',
  invoke: ({ command, args, extraArgs, model, bypassPermissions }, { prompt, cwd, session }) => ({
    command,
    args: [
      ...args,
      // Without --trust it hangs in a folder that it has not seen.
      ...['-p', '--output-format', 'stream-json', '--workspace', cwd, '--trust'],
      ...(bypassPermissions ? ['--force'] : []),
      ...(model ? ['--model', model] : []),
      ...(session ? ['--resume', session.id] : []),
      ...extraArgs,
    ],
    stdin: prompt,
  }),
  reader: (_, resumed) => new CursorReader(resumed),
};

class CursorReader implements Reader {
  readonly #resumed: Session | null;
  readonly #files = new Set<string>();
  #sessionId: string | undefined;
  #model: string | undefined;
  #lastText: string | undefined;
  #result: Mapping | undefined;
  #hasActed = false;
  #reeveCommands: 'none' | 'all_rejected' | 'ran' = 'none';

  constructor(resumed: Session | null) {
    this.#resumed = resumed;
  }

  event(event: Mapping): Entry[] {
    this.#sessionId = textAt(event, 'session_id') || this.#sessionId;
    switch (event.type) {
      case 'system': {
        if (event.subtype !== 'init') return [];
        this.#model = textAt(event, 'model');
        const isAfresh = this.#resumed && this.#sessionId !== this.#resumed.id;
        return isAfresh
          ? [{ type: 'note', text: 'Cursor did not know the session, and began a new one' }]
          : [];
      }
      case 'assistant': {
        const parts = itemsAt(event, 'message.content').map((part) => textAt(part, 'text') ?? '');
        const text = parts.join('');
        if (!text) return [];
        this.#lastText = text;
        this.#hasActed = true;
        return [{ type: 'text', text }];
      }
      case 'tool_call':
        this.#hasActed = true;
        return this.#toolCall(event);
      case 'result':
        this.#result = event;
        return [];
      default:
        return [];
    }
  }

  soFar(): SoFar {
    return { hasClosed: this.#result !== undefined };
  }

  finish(end: End): Reading {
    const tokens = (field: string) => amountAt(this.#result, `usage.${field}Tokens`);
    return {
      failure: this.#failure(end),
      summary: this.#lastText ?? textAt(this.#result, 'result'),
      session: this.#sessionId ? { id: this.#sessionId } : undefined,
      model: this.#model,
      usage: {
        inputTokens: sum(tokens('input'), tokens('cacheWrite')) ?? null,
        cachedInputTokens: tokens('cacheRead') ?? null,
        outputTokens: tokens('output') ?? null,
      },
      filesWritten: [...this.#files],
    };
  }

  #toolCall(event: Mapping): Entry[] {
    const calls = isMapping(event.tool_call) ? Object.entries(event.tool_call) : [];
    const [kind, call] = calls.find(([key]) => key.endsWith('ToolCall')) ?? calls[0] ?? [];
    if (!kind) return [];
    const id = textAt(event, 'call_id') ?? '';
    const name = kind.replace(/ToolCall$/, '');
    if (event.subtype === 'started') return [{ type: 'tool_call', id, name, input: valueAt(call, ['args']) }];
    if (event.subtype !== 'completed') return [];

    const result = valueAt(call, ['result']);
    const isError = valueAt(result, ['success']) === undefined;
    const path = textAt(call, 'args.path') ?? textAt(result, 'success.path');
    if (path && !isError && /^(write|edit)$/.test(name) && this.#files.size < MAX_FILES)
      this.#files.add(path);
    const command = textAt(call, 'args.command') ?? textAt(result, 'rejected.command') ?? '';
    if (/(^|[;&|]\s*)reeve /.test(command) && this.#reeveCommands !== 'ran')
      this.#reeveCommands = valueAt(result, ['rejected']) === undefined ? 'ran' : 'all_rejected';
    return [
      {
        type: 'tool_result',
        id,
        output: textAt(result, 'success.stdout') ?? JSON.stringify(result) ?? '',
        isError,
      },
    ];
  }

  #failure(end: End): RunFailure | null {
    const result = this.#result;
    if (end.exitCode === 0 && result && result.is_error !== true)
      return this.#reeveCommands === 'all_rejected' ? CANNOT_REPORT : null;

    const stated = result?.is_error === true ? (textAt(result, 'result') ?? '') : '';
    const error = `${end.stderr}\n${stated}`;
    // A fresh try after the agent has acted could repeat its work.
    if (this.#resumed && !this.#hasActed && UNKNOWN_SESSION.test(error)) return STALE_SESSION;
    const badModel = /Cannot use this model.*/.exec(error)?.[0];
    if (badModel) return setupFailure(`${oneLine(badModel, 400)}. Correct the adapter's model`);
    return statedFailure(stated, end);
  }
}
