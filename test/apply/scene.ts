import { onTestFinished } from 'vitest';
import { apply } from '../../reconciler/apply/index.ts';
import { queueWake } from '../../reconciler/apply/wakes.ts';
import { loadSpecs } from '../../specs/load.ts';
import { IN_MEMORY } from '../../state/libsql-driver.ts';
import { openStore } from '../../state/open.ts';
import { comments } from '../../state/tables/comments.ts';
import { events, lastEventSeq } from '../../state/tables/events.ts';
import { issues } from '../../state/tables/issues.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { runs } from '../../state/tables/runs.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { fleet, reporter } from '../execution/specs.ts';
import { treeOf } from '../specs/tree.ts';
import { agent, resource } from '../support/resources.ts';

export const NOW = Date.parse('2026-01-10T00:00:00Z');

const STEPS = [
  { name: 'fetch', run: ['true'] },
  { name: 'write', prompt: 'Write it' },
  { name: 'check', run: ['true'] },
];

export async function resourcesIn(text) {
  const { resources, diagnostics } = await loadSpecs(treeOf({ 'specs.yaml': text }));
  if (diagnostics.some(({ severity }) => severity === 'error')) throw new Error(JSON.stringify(diagnostics));
  return resources;
}

const CAST = await resourcesIn(
  fleet({ notifications: { chat: { url: 'https://chat.example/hook' } } }) +
    reporter('dev', { adapter: { timeoutSec: 60 } }) +
    agent('script', 'true', { autoRecover: false, adapter: { timeoutSec: 0 } }) +
    resource('Agent', 'model', { adapter: { type: 'claude_local' } }) +
    resource('Project', 'site', { repo: 'https://git.example/site.git' }) +
    resource('RunSpec', 'plain', { objective: 'Do it' }) +
    resource('RunSpec', 'staged', { objective: 'Do it', steps: STEPS }) +
    resource('RunSpec', 'scripted', { objective: 'Do it', steps: [STEPS[0]] }),
);

/** One for all tests, since making its tables costs more than any of them. */
const store = await openStore(IN_MEMORY, { now: () => NOW, random: Math.random });

/** A transaction that is undone when the test ends. Its ids count upwards, as in `run-1`, and its `now` can be set. */
async function begin() {
  const counts = {};
  function newId(prefix) {
    counts[prefix] = (counts[prefix] ?? 0) + 1;
    return `${prefix}-${counts[prefix]}`;
  }
  const ended = new Promise((end) => onTestFinished(end));
  const tx = await new Promise((begun) =>
    store.rehearse((tx) => {
      begun(tx);
      return ended;
    }),
  );
  return { ...tx, newId };
}

const line = (type, subjects, message) => `${type} [${subjects.filter(Boolean).join(' ')}] ${message}`;

/**
 * The real store with no rule at work on it, so that a test sees what one action does and nothing else.
 * It starts with the resources above and the issue `work`, which is `dev`'s to do unless `fields` say otherwise.
 */
export async function scene(fields = {}) {
  const tx = await begin();
  const all = (table) => table.select(tx, 'ORDER BY seq');

  /** The events of a change, each as `type [agent issue run job call status] message`. */
  async function eventsOf(change) {
    const before = await lastEventSeq(tx);
    await change();
    return (await events.select(tx, 'WHERE seq > ? ORDER BY seq', [before])).map((event) => {
      const { type, agent, issue, runId, jobId, callId, issueStatus, message } = event;
      return line(type, [agent, issue, runId, jobId, callId, issueStatus], message);
    });
  }

  const does = (type, change) => eventsOf(() => apply(tx, [{ type, reason: 'why', ...change }]));

  function addIssue(name, more = {}) {
    const basics = { origin: 'git', title: name, description: '', status: 'todo', priority: 'medium' };
    return does('create_issue', { issue: { name, ...basics, assigneeAgent: 'dev', ...more } });
  }

  async function wake(request = {}, detail = 'why') {
    const usual = { agent: 'dev', issue: 'work', source: 'assignment', reason: 'issue_assigned' };
    const { id } = await queueWake(tx, { wake: { ...usual, ...request }, reason: detail });
    return wakes.get(tx, id);
  }

  async function queued(request = {}) {
    await does('queue_run', { wake: await wake(request), host: 'here', owner: 'me' });
    return (await all(runs)).at(-1);
  }

  async function running(request = {}) {
    const run = await queued(request);
    await does('start_run', { run, handle: 'handle', tokenHash: `token of ${run.id}` });
    return runs.get(tx, run.id);
  }

  await apply(
    tx,
    CAST.map((each) => ({ type: 'declare_resource', resource: each, change: 'create', reason: 'added' })),
  );
  await addIssue('work', fields);
  return {
    tx,
    all,
    eventsOf,
    does,
    addIssue,
    wake,
    queued,
    running,
    ends: (run, ending = {}, reason = '') =>
      does('end_run', { run, ending: { status: 'succeeded', usage: {}, ranMs: null, ...ending }, reason }),
    becomes: (status, more = {}) => does('set_status', { issue: 'work', status, ...more }),
    issue: (name = 'work') => issues.get(tx, name),
    comments: async () =>
      (await all(comments)).map(({ author, authorKind, body }) => `${author} (${authorKind}): ${body}`),
    /** What people are told, each as `event [agent issue run job subject] message -> remedy`. */
    notices: async () =>
      (await all(notifications)).map(({ event, agent, issue, runId, jobId, subject, message, remedy }) =>
        line(event, [agent, issue, runId, jobId, subject], remedy ? `${message} -> ${remedy}` : message),
      ),
  };
}
