import type { Route } from '../route.ts';

const PROMETHEUS_TEXT = 'text/plain; version=0.0.4; charset=utf-8';

export const metrics: Route = {
  method: 'get',
  path: '/metrics',
  summary: "The fleet's and this process's metrics, for Prometheus.",
  access: 'operator',
  answer: PROMETHEUS_TEXT,
  async handle({ backend, waits, health }) {
    const { fleetMetrics, processMetrics } = await import('../../service/metrics/exposition.ts');
    const text = (await fleetMetrics(backend, waits, health)) + (await processMetrics());
    return new Response(text, { headers: { 'content-type': PROMETHEUS_TEXT } });
  },
};
