import type { Answer } from '../../reconciler/ledger/drive.ts';
import { resolveWith } from '../../reconciler/rules/open-calls.ts';
import { isSettling, whySettling } from '../../reconciler/rules/settling.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { ToolSpec } from '../../specs/kinds/tool.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Call, CallStatus } from '../../state/tables/calls.ts';
import { payloadFile } from '../system/payloads.ts';
import type { Places } from '../system/places.ts';

const MAX_QUOTED_LENGTH = 2000;

export type CallResult = {
  /** For a call that succeeded, its response or where that is. Otherwise why not, and what to do. */
  message: string;
  id: string;
  status: CallStatus;
  idempotencyKey: string;
  /** It was answered from its receipt, and nothing ran. */
  replayed: boolean;
  /** The response as text, unless it is large or binary: then it is in `responseFile`. */
  response: string | null;
  responseFile: string | null;
  truncated: boolean;
};

export function resultOf(answer: Answer, tool: string, spec: ToolSpec, places: Places): CallResult {
  if (answer.do === 'refuse') throw new ReeveError('refused', `${tool} was not called: ${answer.reason}.`);
  const { call, replayed } = answer;
  const { id, status, idempotencyKey, response: payload } = call;
  const stored = payload && 'sha256' in payload ? payload : null;
  const response = payload && 'text' in payload ? payload.text : null;
  const responseFile = stored && payloadFile(places, stored);
  const whereItIs =
    stored && `The response (${stored.size} bytes) is in ${responseFile}\n${stored.preview ?? ''}`;
  const message =
    status === 'succeeded'
      ? (response ?? whereItIs ?? `${id} succeeded, says ${call.resolvedBy}`)
      : whyNot(call) + (spec.http ? quoted(response ?? stored?.preview ?? '', call) : '');
  return {
    message,
    id,
    status,
    idempotencyKey,
    replayed,
    response,
    responseFile,
    truncated: stored?.truncated ?? false,
  };
}

/** A call's error has only the gist of a refusal. To mend its request, the caller needs the details. */
function quoted(response: string, { error }: Call): string {
  const words = oneLine(response, MAX_QUOTED_LENGTH);
  return words && !error?.includes(words) ? `\nThe provider answered: ${words}` : '';
}

function whyNot(call: Call): string {
  const subject = `${call.id} (${call.tool})`;
  switch (call.status) {
    case 'prepared':
      return `${subject} waits for ${call.approvalId}. End this run, and make the same call when you are woken.`;
    case 'cancelled':
      return `${subject} was ${call.error}. That is final.`;
    case 'unknown':
      if (isSettling(call))
        return `the outcome of ${subject} is unknown: ${call.error}. So far ${whySettling(call)}. Do not try another way. End this run, and make the same call in your next.`;
      return `the outcome of ${subject} is unknown: ${call.error}. Do not try another way; end this run. A person settles it with: ${resolveWith(call)}`;
    default:
      return `${subject} failed: ${call.error}${call.retryAt ? ` (it may be tried again at ${new Date(call.retryAt).toISOString()})` : ''}`;
  }
}
