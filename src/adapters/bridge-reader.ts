import type { RunFailure } from '../../reconciler/ports.ts';
import type { Mapping } from '../../specs/mapping.ts';
import type { FailureClass, Usage } from '../../state/tables/runs.ts';
import type { Entry, Reader, Reading } from './adapter.ts';
import { exitFailure } from './failures.ts';
import { amountAt, textAt } from './fields.ts';

const CLASSES: readonly FailureClass[] = ['transient', 'auth', 'setup'];

/** Reads the events of `reeve bridge`. One that printed no result was stopped, or crashed. */
export function bridgeReader(): Reader {
  let reading: Reading | undefined;
  return {
    event(event) {
      if (event.type !== 'result') return entriesOf(event);
      reading = {
        failure: event.failure === null ? null : failureOf(event.failure),
        summary: textAt(event, 'summary'),
        model: textAt(event, 'model'),
        usage: usageAt(event, 'usage'),
      };
      return [];
    },
    finish: (end) => reading ?? { failure: exitFailure(end) },
  };
}

/** Usage in Reeve's own words. */
export function usageAt(value: unknown, path: string): Usage {
  const tokens = (field: string) => {
    const amount = amountAt(value, `${path}.${field}`);
    return amount === undefined ? null : Math.round(amount);
  };
  return {
    inputTokens: tokens('inputTokens'),
    cachedInputTokens: tokens('cachedInputTokens'),
    outputTokens: tokens('outputTokens'),
    costUsd: amountAt(value, `${path}.costUsd`) ?? null,
  };
}

function entriesOf(event: Mapping): Entry[] {
  const text = (path: string) => textAt(event, path) ?? '';
  switch (event.type) {
    case 'text':
    case 'note':
      return [{ type: event.type, text: text('text') }];
    case 'tool_call':
      return [{ type: event.type, id: text('id'), name: text('name'), input: event.input }];
    case 'tool_result':
      return [{ type: event.type, id: text('id'), output: text('output'), isError: event.isError === true }];
    default:
      return [];
  }
}

function failureOf(failure: unknown): RunFailure {
  const kind = CLASSES.find((name) => textAt(failure, 'class') === name);
  const retryAt = amountAt(failure, 'retryAt');
  return {
    code: textAt(failure, 'code') ?? 'remote_failed',
    message: textAt(failure, 'message') ?? 'the remote agent failed',
    ...(kind && { class: kind }),
    ...(retryAt && { retryAt }),
  };
}
