/** Whether OpenTelemetry's standard variables ask for traces over OTLP. */
export function isTracing(env: NodeJS.ProcessEnv = process.env): boolean {
  if (env.OTEL_SDK_DISABLED?.trim().toLowerCase() === 'true') return false;
  const exporters = env.OTEL_TRACES_EXPORTER?.trim();
  if (exporters)
    return exporters
      .toLowerCase()
      .split(/\s*,\s*/)
      .includes('otlp');
  return Boolean(namedEndpoint(env));
}

export function namedEndpoint(env: NodeJS.ProcessEnv = process.env): string | undefined {
  return env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT?.trim() || env.OTEL_EXPORTER_OTLP_ENDPOINT?.trim();
}
