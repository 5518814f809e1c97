import type { RunFailure } from '../../reconciler/ports.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import type { Mapping } from '../../specs/mapping.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Adapter, End, Entry, Reader, Session } from './adapter.ts';
import { STALE_SESSION } from './failures.ts';
import { amountAt, sum, textAt } from './fields.ts';
import { setupFailure, statedFailure } from './model-failures.ts';

/** Strict, since error prose can also start with these words. */
const SESSION_LINE = /^session_id: (\d{8}_\d{6}_[0-9a-f]+)\r?$/m;
const UNKNOWN_SESSION = /^\W*(error: )?Session not found/im;
const MAX_KEPT_LENGTH = 16_000;
/** Far more calls than a model makes at once. */
const MAX_UNANSWERED = 256;

/** Hermes takes MCP servers only from the home that also holds its login, so its agent uses the `reeve` commands. */
export const hermesAdapter: Adapter<AdapterOf<'hermes_local'>> = {
  reach: 'commands',
  invoke(config, { prompt, session }) {
    const { command, args, extraArgs, model, provider, toolsets, maxTurns, bypassPermissions } = config;
    const isText = config.outputFormat === 'text';
    return {
      command,
      args: [
        ...args,
        'chat',
        // Joined to its flag, a prompt that starts with a dash is still a prompt.
        ...(isText ? [`--query=${prompt}`, '-Q'] : ['--query-file', '-', '--format', 'stream-json']),
        ...['--source', 'tool'],
        ...(model ? ['-m', model] : []),
        ...(provider ? ['--provider', provider] : []),
        ...(toolsets.length > 0 ? ['-t', toolsets.join(',')] : []),
        ...(maxTurns ? ['--max-turns', String(maxTurns)] : []),
        ...(bypassPermissions ? ['--yolo'] : []),
        ...(session ? ['--resume', session.id] : []),
        ...extraArgs,
      ],
      stdin: isText ? '' : prompt,
    };
  },
  reader: ({ outputFormat }, resumed) =>
    outputFormat === 'text' ? textReader(resumed) : eventReader(resumed),
};

function eventReader(resumed: Session | null): Reader {
  let sessionId: string | undefined;
  let model: string | undefined;
  let result: Mapping | undefined;
  let calls = 0;
  const unanswered: { id: string; name: string }[] = [];
  /** Text comes in fragments, which are shown as one when something else follows. */
  let pending = '';
  let lastLine = '';
  const flush = (): Entry[] => {
    const text = pending;
    pending = '';
    return text ? [{ type: 'text', text }] : [];
  };

  return {
    event(event) {
      sessionId = textAt(event, 'session_id') || sessionId;
      switch (event.type) {
        case 'system': {
          if (event.subtype !== 'init') return [];
          model = textAt(event, 'model');
          const isAfresh = resumed && sessionId !== resumed.id;
          return isAfresh ? [{ type: 'note', text: 'Hermes went on in a new session' }] : [];
        }
        case 'text':
          pending += textAt(event, 'text') ?? '';
          return pending.length > MAX_KEPT_LENGTH ? flush() : [];
        case 'tool_use': {
          const name = textAt(event, 'name') ?? '';
          calls++;
          const id = textAt(event, 'tool_call_id') || String(calls);
          if (unanswered.push({ id, name }) > MAX_UNANSWERED) unanswered.shift();
          return [...flush(), { type: 'tool_call', id, name, input: event.input }];
        }
        case 'tool_result': {
          const output = textAt(event, 'output') ?? '';
          const id = takeCall(unanswered, event) ?? String(calls);
          return [{ type: 'tool_result', id, output, isError: event.is_error === true }];
        }
        case 'result':
          result = event;
          pending ||= textAt(event, 'text') ?? '';
          return flush();
        default:
          return [];
      }
    },
    line(text) {
      lastLine = text.trim() ? text.slice(0, MAX_KEPT_LENGTH) : lastLine;
      return [];
    },
    soFar: () => ({ hasClosed: result !== undefined }),
    finish(end) {
      const tokens = (field: string) => amountAt(result, `tokens.${field}`);
      const stated = textAt(result, 'error') ?? '';
      const isSuccess = end.exitCode === 0 && result && !stated && !result.exit_code;
      return {
        failure: isSuccess ? null : failureOf(end, stated || lastLine, resumed !== null && calls === 0),
        summary: textAt(result, 'text') ?? (pending || undefined),
        session: sessionId ? { id: sessionId } : undefined,
        model,
        usage: {
          inputTokens: sum(tokens('input'), tokens('cache_write')) ?? null,
          cachedInputTokens: tokens('cache_read') ?? null,
          outputTokens: tokens('output') ?? null,
        },
      };
    },
  };
}

/** The id of the call that a result answers. One that gives none answers the oldest open call of its tool. */
function takeCall(unanswered: { id: string; name: string }[], result: Mapping): string | undefined {
  const [id, name] = [textAt(result, 'tool_call_id'), textAt(result, 'name')];
  const at = unanswered.findIndex((call) => (id ? call.id === id : !name || call.name === name));
  return at < 0 ? id || undefined : unanswered.splice(at, 1)[0]?.id;
}

/** Older releases print the bare answer, and the session's id on either stream. */
function textReader(resumed: Session | null): Reader {
  let sessionId: string | undefined;
  let answer = '';
  return {
    line(text) {
      const id = SESSION_LINE.exec(text)?.[1];
      sessionId = id ?? sessionId;
      if (id || !(answer || text.trim())) return [];
      answer = `${answer}${text}\n`.slice(-MAX_KEPT_LENGTH);
      return [{ type: 'text', text }];
    },
    finish(end) {
      const id = SESSION_LINE.exec(end.stderr)?.[1] ?? sessionId;
      const stated = UNKNOWN_SESSION.test(answer) && !id ? answer : '';
      return {
        failure: end.exitCode === 0 ? null : failureOf(end, stated, resumed !== null),
        summary: answer.trim() || undefined,
        session: id ? { id } : undefined,
      };
    },
  };
}

function failureOf(end: End, stated: string, mayBeStale: boolean): RunFailure | null {
  const error = `${end.stderr}\n${stated}`;
  if (mayBeStale && UNKNOWN_SESSION.test(error)) return STALE_SESSION;
  if (/unrecognized arguments:.*(--query-file|--format)/.test(error)) {
    return setupFailure(
      "this Hermes cannot print events; update it, or set the adapter's outputFormat to text",
    );
  }
  if (/max(imum)?[ _-](turns|iterations)/i.test(stated))
    return { code: 'turn_limit', message: oneLine(stated, 500), class: 'turn_limit' };
  return statedFailure(stated, end);
}
