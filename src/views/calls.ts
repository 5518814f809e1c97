import { type Attempt, type Call, type Payload, previewOf } from '../../state/tables/calls.ts';
import { iso } from './time.ts';

const MAX_PREVIEW_LENGTH = 2048;

/** A list holds the start of each payload. `describe call` has the whole. */
export function callItem(call: Call) {
  return {
    id: call.id,
    jobId: call.jobId,
    runId: call.runId,
    stepId: call.stepId,
    tool: call.tool,
    status: call.status,
    sideEffect: call.sideEffect,
    idempotencyKey: call.idempotencyKey,
    attempt: call.attempt,
    replays: call.replays,
    argsPreview: startOf(call.args),
    responsePreview: call.response && startOf(call.response),
    error: call.error,
    correlationId: call.correlationId,
    approvalId: call.approvalId,
    resolvedBy: call.resolvedBy,
    retryAt: iso(call.retryAt),
    createdAt: iso(call.createdAt),
    startedAt: iso(call.startedAt),
    endedAt: iso(call.endedAt),
  };
}

export function attemptItem(attempt: Attempt) {
  const { callId, number, runId, status, response, error, correlationId } = attempt;
  return {
    ...{ callId, number, runId, status, error, correlationId },
    responsePreview: response && startOf(response),
    startedAt: iso(attempt.startedAt),
    endedAt: iso(attempt.endedAt),
  };
}

/** The text itself, or else the start of it and its file, relative to the state folder. */
export function payloadItem(payload: Payload) {
  const stored = 'text' in payload ? null : payload;
  return {
    text: previewOf(payload),
    file: stored && `payloads/${stored.sha256}`,
    truncated: stored?.truncated ?? false,
  };
}

function startOf(payload: Payload): string {
  const isLong = 'text' in payload && payload.text.length > MAX_PREVIEW_LENGTH;
  return isLong ? `${payload.text.slice(0, MAX_PREVIEW_LENGTH)}…` : previewOf(payload);
}
