import type { Description } from '../../../views/describe/index.ts';
import { paint } from '../../output.ts';
import { renderTable } from '../../table.ts';
import { status, took, when } from '../cells.ts';
import { fields, inline, paragraphs, quoted, section } from '../layout.ts';

type Call = Description<'call'>;

export function renderCall(call: Call): string {
  return paragraphs(
    `${paint('bold', `Call ${call.id}`)}: ${inline(status(call.status))}`,
    fields({
      Error: call.error,
      Next: call.next,
      Tool: `${call.tool} (${call.sideEffect})`,
      Issue: call.issue,
      Job: call.jobId,
      Run: call.runId,
      Step: call.step,
      Key: call.idempotencyKey,
      "Provider's id": call.correlationId,
      Approval: call.approvalId,
      'Resolved by': call.resolvedBy,
      Replays: call.replays || null,
      'Retry at': when(call.retryAt),
      Created: when(call.createdAt),
    }),
    section('Arguments', renderPayload(call.args)),
    section('Response', renderPayload(call.response)),
    section('Attempts', renderAttempts(call.attempts)),
  );
}

function renderPayload(payload: Call['response']): string {
  if (!payload) return '';
  return [
    quoted(payload.text),
    payload.file && `It is in the state folder, as ${payload.file}`,
    payload.truncated && 'It was over the limit, and its end was dropped.',
  ]
    .filter(Boolean)
    .join('\n');
}

function renderAttempts(attempts: Call['attempts']): string {
  if (attempts.length === 0) return '';
  return renderTable(
    ['attempt', 'run', 'status', 'started', 'took', 'error'],
    attempts.map((each) => [
      each.number,
      each.runId,
      status(each.status),
      when(each.startedAt),
      took(each),
      each.error,
    ]),
    Number.POSITIVE_INFINITY,
  );
}
