import { type Attributes, SpanKind, SpanStatusCode, TraceFlags } from '@opentelemetry/api';
import { type ExportResult, ExportResultCode, getStringFromEnv, millisToHrTime } from '@opentelemetry/core';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import {
  defaultResource,
  detectResources,
  envDetector,
  type Resource,
  resourceFromAttributes,
} from '@opentelemetry/resources';
import type { ReadableSpan } from '@opentelemetry/sdk-trace';
import manifest from '../../../package.json' with { type: 'json' };
import { codeOf, messageOf } from '../../../specs/errors.ts';
import type { SpanIds } from '../../system/trace-ids.ts';
import type { Span } from './spans.ts';

const EXPORTERS = new Map([
  ['http/protobuf', ProtobufExporter],
  ['http/json', JsonExporter],
]);

/** The receiver has judged these very spans, so sending them again would hold up the rest for ever. */
const FINAL_STATUSES = [400, 413];

interface Failure {
  error: string;
  isFinal: boolean;
}

/** Resolves to null if the receiver took them. The exporter reads its endpoint, headers and limits itself. */
export async function send(spans: Span[]): Promise<Failure | null> {
  const protocol =
    getStringFromEnv('OTEL_EXPORTER_OTLP_TRACES_PROTOCOL') ?? getStringFromEnv('OTEL_EXPORTER_OTLP_PROTOCOL');
  const Exporter = EXPORTERS.get(protocol?.trim() ?? 'http/protobuf');
  if (!Exporter) {
    const remedy = `Set OTEL_EXPORTER_OTLP_TRACES_PROTOCOL to ${[...EXPORTERS.keys()].join(' or ')}`;
    return { error: `the protocol "${protocol}" is not supported. ${remedy}`, isFinal: false };
  }
  const resource = defaultResource()
    .merge(resourceFromAttributes({ 'service.name': 'reeve', 'service.version': manifest.version }))
    .merge(detectResources({ detectors: [envDetector] }));
  const exporter = new Exporter();
  const batch = spans.map((span) => readable(span, resource));
  const { code, error } = await new Promise<ExportResult>((resolve) => exporter.export(batch, resolve));
  await exporter.shutdown();
  if (code === ExportResultCode.SUCCESS) return null;
  const status = Number((error as { code?: unknown } | undefined)?.code);
  return {
    error: status ? `the receiver answered ${status}` : messageOf(error) || (codeOf(error) ?? 'no answer'),
    isFinal: FINAL_STATUSES.includes(status),
  };
}

/** Built whole, since the SDK's tracer can neither be given a span's ids nor a span that another process began. */
function readable(span: Span, resource: Resource): ReadableSpan {
  const { name, parent, links = [], startedAt, error } = span;
  const endedAt = Math.max(startedAt, span.endedAt);
  const given = Object.entries({ ...span.attributes, 'error.type': error }).filter(
    ([, value]) => value !== null,
  );
  return {
    name,
    kind: SpanKind.INTERNAL,
    spanContext: () => contextOf(span),
    ...(parent && { parentSpanContext: contextOf(parent) }),
    links: links.map((ids) => ({ context: contextOf(ids) })),
    startTime: millisToHrTime(startedAt),
    endTime: millisToHrTime(endedAt),
    duration: millisToHrTime(endedAt - startedAt),
    status: { code: error === null ? SpanStatusCode.UNSET : SpanStatusCode.ERROR },
    attributes: Object.fromEntries(given) as Attributes,
    events: [],
    ended: true,
    resource,
    instrumentationScope: { name: 'reeve', version: manifest.version },
    ...{ droppedAttributesCount: 0, droppedEventsCount: 0, droppedLinksCount: 0 },
  };
}

function contextOf({ traceId, spanId }: SpanIds) {
  return { traceId, spanId, traceFlags: TraceFlags.SAMPLED };
}
