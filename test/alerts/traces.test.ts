import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished, vi } from 'vitest';
import { tracer } from '../../src/service/tracing/tracer.ts';
import { isTracing } from '../../src/system/trace-settings.ts';
import { benchTop, FAILS, MINUTE } from '../support/bench-top.ts';
import { agent, issue, resource, sandbox } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';
import { receiver } from './receiver.ts';

const otlpTo = ({ url }) => ({ OTEL_EXPORTER_OTLP_ENDPOINT: url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' });
const parentOf = ({ traceId, spanId }) => `00-${traceId}-${spanId}-01`;
const valuesOf = (attributes) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

function spansIn({ requests }) {
  return requests
    .flatMap(({ body }) => body.resourceSpans[0].scopeSpans[0].spans)
    .map((span) => ({ ...span, ...valuesOf(span.attributes) }));
}

/** Each trace as indented lines. A span whose parent never came is left out, and so is missed. */
function outline(spans, parent = undefined, indent = '') {
  return spans
    .filter(
      ({ parentSpanId, traceId }) =>
        parentSpanId === parent?.spanId && traceId === (parent?.traceId ?? traceId),
    )
    .flatMap((span) => [
      `${indent}${span.name}${span.status.code === 2 ? ` (${span['error.type']})` : ''}`,
      ...outline(spans, span, `${indent}  `),
    ]);
}

async function traced(specs) {
  const [bench, collector, warnings] = [await benchTop(specs), await receiver(), []];
  for (const [name, value] of Object.entries(otlpTo(collector))) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  const open = () => tracer(bench.store, new AbortController().signal, (line) => warnings.push(line));
  const chores = [await open(), await open()];
  async function exports() {
    for (const chore of chores) chore.nudge();
    await Promise.all(chores.map((chore) => chore.flush()));
  }
  return { ...bench, collector, warnings, exports };
}

it.for(['libSQL', 'PostgreSQL'])(
  'makes one trace of a job that outlives three reconcilers, on %s',
  async (engine) => {
    const [box, collector, provider] = [sandbox(), await receiver(), await receiver()];
    const env = {
      ...otlpTo(collector),
      OTEL_SERVICE_NAME: 'night-shift',
      OTEL_EXPORTER_OTLP_HEADERS: 'x-team=ops',
      REEVE_DB: engine === 'PostgreSQL' ? await postgresUrl() : '',
    };
    provider.answer = async () => (provider.requests.length === 1 ? 408 : 200);
    const steps = [
      { name: 'prepare', run: ['sh', '-c', 'printf $TRACEPARENT > run.txt'] },
      { name: 'upload', tool: 'upload', args: { text: 'confidential' } },
      { name: 'mail', tool: 'mail' },
    ];
    box.commit({
      'specs/all.yaml':
        agent('worker', 'true', { tools: ['upload', 'mail'] }) +
        resource('Tool', 'upload', { http: { url: provider.url } }) +
        resource('Tool', 'mail', { command: ['sh', '-c', 'printf $TRACEPARENT > tool.txt; exit 1'] }) +
        resource('RunSpec', 'report', { objective: 'Report', steps }) +
        issue('weekly', { assigneeAgent: 'worker', runSpec: 'report' }),
    });
    await box.reeve('reconcile --once', { env: { ...env, REEVE_CRASH_AT: 'run:started' } });
    await box.reeve('reconcile --once', { env });
    const [, unknown] = await box.json('get calls', { env });
    await box.json(`ledger resolve ${unknown.id} --as succeeded`, { env });
    await box.reeve('reconcile --once', { env });

    const spans = spansIn(collector);
    expect(outline(spans)).toEqual([
      'job report',
      '  run worker',
      '  run worker',
      '    call upload (failed)',
      '    call upload',
      '  run worker (nonzero_exit)',
      '    call mail (unknown)',
      '    settle mail',
      '  run worker',
      '    replay mail',
    ]);
    expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
    expect(new Set(spans.map(({ spanId }) => spanId)).size).toBe(spans.length);
    const named = (name) => spans.filter((span) => span.name === name);
    const [mailed] = named('call mail');
    expect(mailed).toMatchObject({
      'reeve.job.id': unknown.jobId,
      'reeve.run.id': unknown.runId,
      'reeve.step.id': unknown.stepId,
      'reeve.call.id': unknown.id,
    });
    expect(box.read('tool.txt')).toBe(parentOf(mailed));
    expect(box.read('run.txt')).toBe(parentOf(named('run worker')[0]));
    expect(provider.requests.map(({ headers }) => headers.traceparent)).toEqual(
      named('call upload').map(parentOf),
    );

    const [{ path, headers, body }] = collector.requests;
    expect([path, headers['x-team']]).toEqual(['/v1/traces', 'ops']);
    expect(valuesOf(body.resourceSpans[0].resource.attributes)['service.name']).toBe('night-shift');
    expect(JSON.stringify(spans)).not.toContain('confidential');
  },
);

it('speaks protobuf unless told otherwise, and sends nothing twice', async () => {
  const [box, collector] = [sandbox(), await receiver()];
  box.commit({
    'specs/all.yaml':
      agent('worker', 'printf $TRACEPARENT > run.txt') + issue('work', { assigneeAgent: 'worker' }),
  });
  const env = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${collector.url}/own` };
  await box.reeve('reconcile --once', { env });
  const sent = collector.requests.length;
  expect(await box.reeve('reconcile --once', { env })).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(collector.requests).toHaveLength(sent);
  const [{ path, headers, bytes }] = collector.requests;
  expect([path, headers['content-type']]).toEqual(['/own', 'application/x-protobuf']);
  expect(bytes.toString('hex')).toContain(box.read('run.txt').split('-')[1]);
});

it('ends a replaced job and one without an issue, and follows a run from one job to another', async () => {
  const team = await traced(
    agent('worker', 'true', { completion: 'report', autoRecover: false }) +
      issue('first', { assigneeAgent: 'worker' }) +
      issue('spare'),
  );
  await team.end(FAILS);
  await team.operator('issue_retry', { issue: 'first', fresh: true });
  await (await team.run()).does('issue_done');
  await team.end();
  await team.operator('wake', { agent: 'worker' });
  await (await team.run()).does('issue_checkout', { issue: 'spare' });
  await (await team.run()).does('issue_done', { issue: 'spare' });
  await team.end();
  await team.exports();

  const spans = spansIn(team.collector);
  const plain = ['job worker', '  run worker'];
  expect(outline(spans)).toEqual(['job worker', '  run worker (nonzero_exit)', ...plain, ...plain, ...plain]);
  const [one, other] = spans.filter(({ links }) => links.length > 0);
  expect([one.links[0].traceId, other.links[0].traceId]).toEqual([other.traceId, one.traceId]);
});

it('keeps spans through an outage, and drops only those that are refused for good', async () => {
  const team = await traced(agent('worker', 'true') + issue('work', { assigneeAgent: 'worker' }));
  const { collector } = team;
  collector.answer = async () => 500;
  await team.end();
  await team.exports();
  await team.exports();
  expect(team.warnings).toEqual([expect.stringContaining('answered 500. The spans are kept')]);
  const refused = collector.requests.splice(0);

  collector.answer = async () => 400;
  await team.after(MINUTE);
  await team.exports();
  expect(collector.requests.splice(0).map(({ body }) => body)).toEqual(refused.map(({ body }) => body));

  collector.answer = async () => 200;
  await team.operator('wake', { agent: 'worker' });
  await team.end(FAILS);
  await team.exports();
  expect(outline(spansIn(collector))).toEqual(['job worker (failed)', '  run worker (nonzero_exit)']);
});

it('says at once that the receiver is down or misspelt, and keeps the spans', async () => {
  const team = await traced(agent('worker', 'true') + issue('work', { assigneeAgent: 'worker' }));
  const gone = await receiver();
  gone.close();
  await team.end();
  for (const endpoint of [gone.url, gone.url.replace('http://', ''), team.collector.url]) {
    vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', endpoint);
    await team.after(MINUTE);
    await team.exports();
  }
  expect(team.warnings).toEqual([
    expect.stringMatching(/cannot connect to 127.0.0.1:\d+ \(ECONNREFUSED\)/),
    expect.stringContaining('not an http or https URL'),
  ]);
  expect(outline(spansIn(team.collector))).toEqual(['job worker', '  run worker']);
});

it('hands the trace on to an MCP Tool and to an HTTP agent', async () => {
  const [box, collector, remote] = [sandbox(), await receiver(), await receiver()];
  const server = fileURLToPath(new URL('../tools/mcp-server.mjs', import.meta.url));
  box.commit({
    'specs/all.yaml':
      resource('Tool', 'mcp', { mcp: { command: [process.execPath, server, 'stdio'] } }) +
      agent('local', 'reeve call mcp/echo --args {} > echo.json', { tools: ['mcp'] }) +
      resource('Agent', 'remote', { adapter: { type: 'http', url: remote.url } }) +
      issue('here', { assigneeAgent: 'local' }) +
      issue('there', { assigneeAgent: 'remote' }),
  });
  await box.reeve('reconcile --once', { env: otlpTo(collector) });
  const parentNamed = (name) => parentOf(spansIn(collector).find((span) => span.name === name));
  const echoed = JSON.parse(JSON.parse(box.read('echo.json')).content[0].text);
  expect(echoed.params._meta.traceparent).toBe(parentNamed('call mcp/echo'));
  expect(remote.requests[0].headers.traceparent).toBe(parentNamed('run remote'));
});

it('is on only where the standard variables ask for it', () => {
  const endpoint = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:4318' };
  const on = [endpoint, { OTEL_TRACES_EXPORTER: 'console, otlp' }];
  const off = [
    {},
    { OTEL_SERVICE_NAME: 'x' },
    { ...endpoint, OTEL_SDK_DISABLED: 'TRUE' },
    { ...endpoint, OTEL_TRACES_EXPORTER: 'none' },
  ];
  expect([...on, ...off].filter((env) => isTracing(env))).toEqual(on);
});
