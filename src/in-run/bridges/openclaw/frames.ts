import type { RunFailure } from '../../../../reconciler/ports.ts';
import { type Mapping, valueAt } from '../../../../specs/mapping.ts';
import { oneLine } from '../../../../specs/printable.ts';
import type { Entry } from '../../../adapters/adapter.ts';
import { amountAt, itemsAt, sum, textAt } from '../../../adapters/fields.ts';
import { modelFailure } from '../../../adapters/model-failures.ts';
import type { Outcome } from '../events.ts';

/** The tool calls of one run, out of everything that a gateway broadcasts. */
export function entriesOf(frame: Mapping, runId: string): Entry[] {
  const isOwn = frame.event === 'agent' && textAt(frame, 'payload.runId') === runId;
  if (!isOwn || textAt(frame, 'payload.stream') !== 'tool') return [];
  const data = valueAt(frame, ['payload', 'data']);
  const id = textAt(data, 'toolCallId') ?? '';
  switch (textAt(data, 'phase')) {
    case 'start':
      return [{ type: 'tool_call', id, name: textAt(data, 'name') ?? '', input: valueAt(data, ['args']) }];
    case 'result': {
      const isError = valueAt(data, ['isError']) === true;
      return [{ type: 'tool_result', id, output: textsAt(data, 'result.content'), isError }];
    }
    default:
      return [];
  }
}

/** Reads the last response to `agent`, or one to `agent.wait`, which has no usage. */
export function outcomeOf(response: Mapping): Outcome {
  const { payload } = response;
  const meta = valueAt(payload, ['result', 'meta', 'agentMeta']);
  const isSuccess = response.ok === true && textAt(payload, 'status') === 'ok';
  return {
    failure: isSuccess ? null : runFailure(response),
    summary: textsAt(payload, 'result.payloads') || textAt(payload, 'terminalReply.text'),
    model: textAt(meta, 'model') ?? textAt(payload, 'terminalReceipt.effective.model'),
    usage: {
      inputTokens: sum(amountAt(meta, 'usage.input'), amountAt(meta, 'usage.cacheWrite')) ?? null,
      cachedInputTokens: amountAt(meta, 'usage.cacheRead') ?? null,
      outputTokens: amountAt(meta, 'usage.output') ?? null,
      // A gateway that has no price for its model says 0.
      costUsd: amountAt(meta, 'costUsd') || null,
    },
  };
}

/** A gateway gives every failure of its model the same code, so only the words tell them apart. */
function runFailure(response: Mapping): RunFailure {
  const paths = ['error.message', 'payload.error', 'payload.summary', 'payload.stopReason'];
  const said = paths.map((path) => textAt(response, path)).find(Boolean) ?? 'no reason given';
  const message = `the gateway's run failed: ${oneLine(said, 500)}`;
  if (/HTTP 40[13]\b|authentication failed|no api key/i.test(said))
    return {
      code: 'auth_failed',
      message: `${message} Correct the model's key on the gateway`,
      class: 'auth',
    };
  const model = modelFailure(said, { endedAt: Date.now() });
  if (['rate_limited', 'no_credit', 'context_overflow'].includes(model.code)) return { ...model, message };
  const neverBegan = textAt(response, 'error.code') === 'UNAVAILABLE' && response.payload === undefined;
  if (neverBegan || /overloaded|HTTP 5\d\d\b|temporarily|network|connection error/i.test(said))
    return { code: 'provider_unavailable', message, class: 'transient' };
  if (textAt(response, 'error.code') === 'INVALID_REQUEST')
    return { code: 'gateway_refused', message: `${message}. Check the adapter's agentId`, class: 'setup' };
  return { code: 'remote_failed', message };
}

/** Why a gateway turned `connect` down. */
export function connectFailure(response: Mapping): RunFailure {
  const said = `the gateway refused the connection: ${oneLine(textAt(response, 'error.message') ?? '', 500)}`;
  const codes = `${textAt(response, 'error.code')} ${textAt(response, 'error.details.code')}`;
  if (/PAIR/.test(codes)) {
    const message = `${said}. Approve this device on the gateway, with: openclaw devices approve`;
    return { code: 'auth_failed', message, class: 'auth' };
  }
  if (/AUTH/.test(codes))
    return { code: 'auth_failed', message: `${said}. Check the adapter's authToken`, class: 'auth' };
  if (/UNAVAILABLE/.test(codes)) return { code: 'remote_unavailable', message: said, class: 'transient' };
  return { code: 'gateway_refused', message: `${said}. Reeve speaks protocol 4`, class: 'setup' };
}

function textsAt(value: unknown, path: string): string {
  return itemsAt(value, path)
    .flatMap((item) => textAt(item, 'text') ?? [])
    .join('\n\n');
}
