/** Ids of traces and spans are hashes of stored ids, so every process, at any time, arrives at the same ones. */
import { createHash } from 'node:crypto';
import { isTracing } from './trace-settings.ts';

export interface SpanIds {
  traceId: string;
  spanId: string;
}

/** `name` is the id of the job itself, of one of its runs, or comes from `attemptName`. */
export function spanIds(jobId: string, name: string): SpanIds {
  return { traceId: hash(jobId).slice(0, 32), spanId: hash(name).slice(-16) };
}

export function attemptName({ id, attempt }: { id: string; attempt: number }): string {
  return `${id}/${attempt}`;
}

/** `{ [key]: a W3C traceparent }` to spread into variables or headers, or nothing while tracing is off. */
export function traceParent(
  key: 'TRACEPARENT' | 'traceparent',
  jobId: string,
  name: string,
): Record<string, string> {
  if (!isTracing()) return {};
  const { traceId, spanId } = spanIds(jobId, name);
  return { [key]: `00-${traceId}-${spanId}-01` };
}

function hash(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}
