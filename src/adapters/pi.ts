import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import { isMapping, type Mapping } from '../../specs/mapping.ts';
import type { Adapter, End, Entry, Reader, Reading, SoFar } from './adapter.ts';
import { STALE_SESSION } from './failures.ts';
import { amountAt, contentAt, sum, textAt } from './fields.ts';
import { writePiExtension } from './hooks/plugins.ts';
import { endFailure, modelFailure, NO_REEVE_TOOLS, setupFailure } from './model-failures.ts';
import { piExtension } from './pi-extension.ts';
import { FileTally, UsageTally } from './tally.ts';

const EDITING_TOOLS = new Set(['write', 'edit']);

export const piAdapter: Adapter<AdapterOf<'pi_local'>> = {
  reach: 'mcp',
  invoke(config, start) {
    const extension = join(start.folder, 'reeve-tools.js');
    writeFileSync(extension, piExtension(start));
    mkdirSync(start.home, { recursive: true, mode: 0o700 });
    return {
      command: config.command,
      args: [
        ...config.args,
        ...['-p', '--mode', 'json', '--session-dir', start.home, '-e', extension],
        ...['-e', writePiExtension(start)],
        ...(config.model ? ['--model', config.model] : []),
        ...(start.session ? ['--session', sessionArgument(start.home, start.session.id)] : []),
        ...config.extraArgs,
      ],
      stdin: start.prompt,
    };
  },
  reader: () => new PiReader(),
};

/** A path spares pi from reading every session. But a missing path starts afresh unseen, where an id fails. */
function sessionArgument(home: string, id: string): string {
  const file = readdirSync(home).find((name) => name.endsWith(`_${id}.jsonl`));
  return file ? join(home, file) : id;
}

class PiReader implements Reader {
  readonly #usage = new UsageTally();
  readonly #files = new FileTally();
  #sessionId: string | undefined;
  #lastMessage: Mapping | undefined;
  #lastText: string | undefined;
  #hasClosed = false;

  event(event: Mapping): Entry[] {
    const id = textAt(event, 'toolCallId') ?? '';
    switch (event.type) {
      case 'agent_end':
        this.#hasClosed = true;
        return [];
      // After an error pi may wait, or shorten the conversation, and try again.
      case 'auto_retry_start':
      case 'compaction_start':
      case 'agent_start':
      case 'turn_start':
        this.#hasClosed = false;
        return [];
      case 'compaction_end':
        this.#hasClosed = this.#lastMessage?.stopReason === 'stop';
        return [];
      case 'session':
        this.#sessionId = textAt(event, 'id');
        return [];
      // Other events repeat the same message.
      case 'message_end':
        return isMapping(event.message) && event.message.role === 'assistant'
          ? this.#said(event.message)
          : [];
      case 'tool_execution_start': {
        const name = textAt(event, 'toolName') ?? '';
        if (EDITING_TOOLS.has(name)) this.#files.started(id, textAt(event, 'args.path'));
        return [{ type: 'tool_call', id, name, input: event.args }];
      }
      case 'tool_execution_end': {
        const isError = event.isError === true;
        this.#files.ended(id, isError);
        return [{ type: 'tool_result', id, output: contentAt(event, 'result.content'), isError }];
      }
      default:
        return [];
    }
  }

  soFar(): SoFar {
    return { hasClosed: this.#hasClosed, usage: this.#usage.total() };
  }

  finish(end: End): Reading {
    return {
      failure: this.#failure(end),
      summary: this.#lastText,
      session: this.#sessionId ? { id: this.#sessionId } : undefined,
      usage: this.#usage.total(end),
      filesWritten: this.#files.written,
    };
  }

  #said(message: Mapping): Entry[] {
    this.#lastMessage = message;
    this.#hasClosed = message.stopReason === 'stop';
    this.#usage.add({
      inputTokens: sum(amountAt(message, 'usage.input'), amountAt(message, 'usage.cacheWrite')),
      cachedInputTokens: amountAt(message, 'usage.cacheRead'),
      outputTokens: amountAt(message, 'usage.output'),
      costUsd: amountAt(message, 'usage.cost.total'),
    });
    const [text, error] = [contentAt(message, 'content'), textAt(message, 'errorMessage')];
    const entries: Entry[] = text ? [{ type: 'text', text }] : [];
    this.#lastText = text || this.#lastText;
    return error ? [...entries, { type: 'note', text: error }] : entries;
  }

  /** pi exits 0 after a model's error, and after finding that a session belongs to another folder. */
  #failure(end: End): RunFailure | null {
    const message = this.#lastMessage;
    if (message?.stopReason === 'error') return modelFailure(textAt(message, 'errorMessage') ?? '', end);
    if (message) return endFailure(end, message.stopReason === 'stop');
    if (/No session found matching|Session found in different project/.test(end.stderr)) return STALE_SESSION;
    if (end.stderr.includes('reeve mcp has stopped')) return NO_REEVE_TOOLS;
    const unknownModel = /Model ".*" not found/.exec(end.stderr)?.[0];
    if (unknownModel) return setupFailure(`${unknownModel}; choose one from \`pi --list-models\``);
    return endFailure(end, false);
  }
}
