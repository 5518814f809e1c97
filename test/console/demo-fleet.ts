/** A made-up team's fleet, with something in every state. Its agents are scripts, and its past is invented. */
import { openStore } from '../../state/open.ts';
import { runs } from '../../state/tables/runs.ts';
import { addSpend, monthOf } from '../../state/tables/spend.ts';
import { agent, issue, resource, type Sandbox, until } from '../support/index.ts';
import { serve } from './browser.ts';
import { call, claude, report, standIn } from './scripts.ts';

const DAY_MS = 86_400_000;
const USD_A_DAY = { builder: 6, researcher: 3.4, support: 1.9, reporter: 0.8 };

const WORK = {
  'set-up-ci': [claude.result('CI runs on every pull request.'), report('issue_done')],
  'retry-webhooks': [
    'reeve issue checkout >/dev/null',
    'reeve usage --cost-usd 0.84 --input-tokens 18420 --cached-input-tokens 212880 --output-tokens 3915 >/dev/null',
    claude.text("I'll start by finding where deliveries are sent, and what happens when one fails."),
    claude.tool(
      'Grep',
      { pattern: 'deliverWebhook', path: 'src' },
      'src/webhooks/deliver.ts:14\nsrc/webhooks/queue.ts:52',
    ),
    claude.tool(
      'Read',
      { file_path: 'src/webhooks/deliver.ts' },
      'export async function deliverWebhook(event: Event) {',
    ),
    claude.text(
      'A failed delivery is logged and dropped. I will store the attempt, and retry with back-off up to five times.',
    ),
    claude.tool('Edit', { file_path: 'src/webhooks/deliver.ts' }, 'The file has been updated.'),
    claude.tool(
      'Bash',
      { command: 'npm test -- webhooks' },
      '1 failed: gives up after five attempts (got 6)',
      true,
    ),
    claude.text('The first attempt was not counted. Fixing that, then running the whole suite.'),
    'sleep 600',
  ],
  'rate-limits': [
    report('issue_review', { message: 'Limits are per key, 600 a minute. The pull request is ready.' }),
    claude.result('Added per-key rate limits.', 1.12),
  ],
  'compare-vendors': [
    'reeve issue checkout >/dev/null',
    claude.text('Reading the pricing pages.'),
    'sleep 600',
  ],
  'pick-region': [
    report('issue_block', {
      message: 'Should EU customer data stay in Frankfurt, or may it be replicated to Dublin?',
    }),
    claude.result('Asked about data residency.', 0.41),
  ],
  'refund-4821': [
    `${call('issue-refund', { order: 4821, amount: '129.00', currency: 'EUR' })} >&2`,
    claude.result('The refund waits for approval.', 0.09),
  ],
};

const model = (name, monthlyUsd, spec = {}) =>
  resource('Agent', name, { adapter: standIn('. "work/$REEVE_ISSUE.sh"'), budget: { monthlyUsd }, ...spec });
const tool = (name, script, spec = {}) => resource('Tool', name, { command: ['sh', '-c', script], ...spec });
const task = (name, title, assigneeAgent?, spec = {}) => issue(name, { title, assigneeAgent, ...spec });

const TEAM = {
  ...Object.fromEntries(Object.entries(WORK).map(([name, lines]) => [`work/${name}.sh`, lines.join('\n')])),
  'specs/fleet.yaml': resource('Fleet', 'acme', { budget: { monthlyUsd: 500 } }),
  'specs/agents/builder.yaml': model('builder', 250, { maxConcurrentRuns: 2 }),
  'specs/agents/researcher.yaml': model('researcher', 80, { maxConcurrentRuns: 2 }),
  'specs/agents/support.yaml': model('support', 100, {
    tools: ['issue-refund'],
    heartbeat: { intervalSec: 3600 },
  }),
  'specs/agents/reporter.yaml': agent('reporter', 'true', { tools: ['send-email', 'upload-file'] }),
  'specs/agents/migrator.yaml': agent(
    'migrator',
    'echo "Connecting to the replica"; echo "connection refused" >&2; exit 1',
  ),
  'specs/agents/translator.yaml': model('translator', 20, { paused: true }),
  'specs/tools.yaml':
    tool('send-email', 'echo "the mail server closed the connection" >&2; exit 1') +
    tool('upload-file', 'echo \'{"url":"https://files.example.com/report.html"}\'') +
    tool('issue-refund', 'echo refunded', { approval: 'required' }),
  'specs/report.yaml': resource('RunSpec', 'report', {
    objective: 'Write the weekly report and email it',
    steps: [
      { name: 'collect', phase: 'gather', run: ['sh', '-c', 'echo "Read 1,204 orders"'] },
      {
        ...{ name: 'write', phase: 'write' },
        run: [
          'sh',
          '-c',
          `echo '<h1>Weekly revenue</h1>' > "$REEVE_WORKSPACE/report.html"; ${report('artifact', { path: 'report.html', description: 'The report, as sent' })}`,
        ],
      },
      { name: 'upload', phase: 'deliver', tool: 'upload-file', args: { path: 'report.html' } },
      {
        name: 'send',
        phase: 'deliver',
        tool: 'send-email',
        args: { to: 'finance@example.com', subject: 'Weekly revenue' },
      },
    ],
  }),
  'specs/issues/platform.yaml': task('set-up-ci', 'Run the tests on every pull request', 'builder'),
};

const BACKLOG = [
  task('weekly-report', 'Send the weekly revenue report', 'reporter', {
    ...{ runSpec: 'report', priority: 'high' },
    description: "Summarise last week's orders by region and plan, and email the result to finance.",
  }),
  task('refund-4821', 'Refund the duplicate charge on order 4821', 'support', { priority: 'critical' }),
  issue('api-launch', { title: 'Launch the public API', assigneeUser: 'product', priority: 'high' }),
  task('retry-webhooks', 'Retry failed webhook deliveries', 'builder', {
    parent: 'api-launch',
    blockedBy: ['set-up-ci'],
  }),
  task('rate-limits', 'Add rate limits to the API', 'builder', { blockedBy: ['set-up-ci'] }),
  task('api-docs', 'Write the API reference', 'builder', {
    parent: 'api-launch',
    blockedBy: ['rate-limits', 'retry-webhooks'],
  }),
  task('translate-docs', 'Translate the reference into German', 'translator', {
    parent: 'api-launch',
    blockedBy: ['api-docs'],
    priority: 'low',
  }),
  task('compare-vendors', 'Compare three search vendors', 'researcher'),
  task('pick-region', 'Choose a region for EU data', 'researcher'),
  task('migrate-orders', 'Move orders to the new schema', 'migrator'),
  task('drop-old-tables', 'Drop the old order tables', 'migrator', { blockedBy: ['migrate-orders'] }),
  task('audit-log', 'Export the audit log', undefined, { status: 'backlog' }),
  task('dark-emails', 'Make receipts readable in dark mode', undefined, {
    status: 'backlog',
    priority: 'low',
  }),
].join('');

/** Resolves to the server once the fleet has come to rest. */
export async function demoFleet(box: Sandbox) {
  box.commit(TEAM);
  await box.reeve('reconcile --once');
  await inventPast(box);
  box.commit({ 'specs/issues/this-week.yaml': BACKLOG });
  const server = await serve(box);
  await until(async () => {
    const { needsPerson, liveRuns } = await server.get('status');
    return needsPerson.length >= 5 && liveRuns.length === 2;
  }, 90_000);
  return server;
}

async function inventPast(box: Sandbox) {
  const store = await openStore(box.path('.reeve/reeve.db'));
  await store.write(async (tx) => {
    const { seq: _, ...model } = await runs.first(tx, 'ORDER BY seq');
    for (let ago = 29; ago >= 0; ago--) {
      const createdAt = tx.now - ago * DAY_MS - 600_000;
      const isWeekend = [0, 6].includes(new Date(createdAt).getUTCDay());
      for (const [index, [name, usd]] of Object.entries(USD_A_DAY).entries()) {
        const costUsd = usd * (isWeekend ? 0.3 : 1.2) * (1 + 0.45 * Math.sin(ago * 2.3 + index * 1.7));
        const times = { createdAt, startedAt: createdAt, endedAt: createdAt + Math.round(costUsd * 50_000) };
        const why = { issue: null, source: 'timer', reason: 'timer', tokenHash: null };
        await runs.insert(tx, { ...model, ...times, ...why, id: tx.newId('run'), agent: name, costUsd });
        await addSpend(tx, monthOf(createdAt), name, costUsd);
      }
    }
  });
  await store.close();
}
