import { oneLine } from '../../../specs/printable.ts';
import type { ItemOf, ListKind } from '../../views/lists.ts';
import { type Cell, renderTable } from '../table.ts';
import { holdInBrief, money, routineStatus, status, took, unlessRemoved, when } from './cells.ts';

const MAX_RECEIPT_LENGTH = 120;

/** Cells by heading. A narrow terminal cuts the last columns first, so prose goes last. */
type Columns<Item> = Record<string, (item: Item) => Cell>;

const COLUMNS: { [K in ListKind]: Columns<ItemOf<K>> } = {
  agents: {
    name: (agent) => agent.name,
    status: (agent) => status(agent.status),
    adapter: (agent) => agent.adapter,
    live: (agent) => agent.liveRuns,
    spent: (agent) => money(agent.spentUsd),
    budget: (agent) => money(agent.budgetUsd),
    'next timer': (agent) => when(agent.nextTimerAt),
    hold: (agent) => holdInBrief(agent.hold),
  },
  issues: {
    name: (issue) => issue.name,
    status: (issue) => unlessRemoved(issue.status, issue.archivedAt),
    priority: (issue) => issue.priority,
    assignee: (issue) => issue.assigneeAgent ?? issue.assigneeUser,
    updated: (issue) => when(issue.updatedAt),
    'needs a person': ({ name, need }) =>
      need &&
      (need.kind === 'issue' && need.name === name
        ? 'yes'
        : `for ${need.kind} ${need.name ?? 'of the fleet'}`),
    branch: (issue) => issue.branch,
    'pull request': (issue) => issue.pullRequest?.url,
    title: (issue) => issue.title,
  },
  runs: {
    id: (run) => run.id,
    agent: (run) => run.agent,
    issue: (run) => run.issue,
    status: (run) => status(run.status),
    started: (run) => when(run.startedAt),
    took,
    cost: (run) => money(run.usage.costUsd),
    reason: (run) => run.reason,
  },
  comments: {
    issue: (comment) => comment.issue,
    author: (comment) => comment.author,
    written: (comment) => when(comment.createdAt),
    body: (comment) => comment.body,
  },
  wakes: {
    id: (wake) => wake.id,
    agent: (wake) => wake.agent,
    issue: (wake) => wake.issue,
    status: (wake) => status(wake.status),
    created: (wake) => when(wake.createdAt),
    reason: (wake) => (wake.skipReason ? `${wake.reason}: ${wake.skipReason}` : wake.reason),
  },
  events: {
    time: (event) => when(event.at),
    type: (event) => event.type,
    message: (event) => event.message,
  },
  jobs: {
    id: (job) => job.id,
    issue: (job) => job.issue,
    agent: (job) => job.agent,
    status: (job) => status(job.status),
    runs: (job) => job.runsUsed,
    created: (job) => when(job.createdAt),
    runspec: (job) => job.runSpec,
  },
  steps: {
    job: (step) => step.jobId,
    step: (step) => step.index + 1,
    name: (step) => step.name,
    phase: (step) => step.phase,
    kind: (step) => step.kind,
    status: (step) => status(step.status),
    took,
    error: (step) => step.error,
  },
  calls: {
    id: (call) => call.id,
    job: (call) => call.jobId,
    tool: (call) => call.tool,
    class: (call) => call.sideEffect,
    status: (call) => status(call.status),
    attempts: (call) => call.attempt,
    replays: (call) => call.replays,
    receipt: (call) => oneLine(call.error ?? call.responsePreview ?? '', MAX_RECEIPT_LENGTH),
  },
  checkpoints: {
    id: (checkpoint) => checkpoint.id,
    job: (checkpoint) => checkpoint.jobId,
    written: (checkpoint) => when(checkpoint.createdAt),
    cause: (checkpoint) => checkpoint.cause,
    phase: ({ position }) => position.phase,
    step: ({ position }) => (position.stepIndex === null ? null : position.stepIndex + 1),
    'last call': ({ position }) => position.lastCallId,
    state: ({ cause, state }) => (cause === 'agent' ? JSON.stringify(state) : null),
  },
  sessions: {
    id: (session) => session.sessionId,
    agent: (session) => session.agent,
    task: (session) => session.taskKey,
    adapter: (session) => session.adapterType,
    model: (session) => session.model,
    'last run': (session) => session.lastRunId,
    updated: (session) => when(session.updatedAt),
  },
  approvals: {
    id: (approval) => approval.id,
    status: (approval) => status(approval.status),
    agent: (approval) => approval.agent,
    issue: (approval) => approval.issue,
    asked: (approval) => when(approval.createdAt),
    question: (approval) => approval.question,
  },
  artifacts: {
    job: (artifact) => artifact.jobId,
    bytes: (artifact) => artifact.size,
    path: (artifact) => artifact.path,
    description: (artifact) => artifact.description,
  },
  notifications: {
    id: (notification) => notification.id,
    target: (notification) => notification.target,
    event: (notification) => notification.event,
    status: (notification) => status(notification.status),
    attempts: (notification) => notification.attempts,
    due: (notification) => when(notification.dueAt),
    error: (notification) => notification.error,
    message: (notification) => notification.message,
  },
  hosts: {
    name: (host) => host.name,
    status: (host) => host.status,
    runs: (host) => (host.capacity === null ? host.liveRuns : `${host.liveRuns} of ${host.capacity}`),
    lease: (host) => when(host.leaseUntil),
    labels: (host) =>
      Object.entries(host.labels)
        .map((pair) => pair.join('='))
        .join(','),
  },
  routines: {
    name: (routine) => routine.name,
    status: routineStatus,
    next: (routine) => when(routine.nextSlotAt),
    cron: (routine) => routine.cron,
    timezone: (routine) => routine.timezone,
  },
  tools: {
    name: (tool) => tool.name,
    backend: (tool) => tool.backend,
    class: (tool) => tool.sideEffect,
    'on unknown': (tool) => tool.onUnknown,
    approval: (tool) => tool.approval,
    file: (tool) => unlessRemoved(tool.file, tool.archivedAt),
    description: (tool) => tool.description,
  },
  runspecs: {
    name: (runSpec) => runSpec.name,
    file: (runSpec) => unlessRemoved(runSpec.file, runSpec.archivedAt),
    objective: (runSpec) => runSpec.objective,
  },
  projects: {
    name: (project) => project.name,
    base: (project) => project.base,
    forge: (project) => project.forge,
    'last look': (project) => when(project.polledAt),
    file: (project) => unlessRemoved(project.file, project.archivedAt),
    repo: (project) => project.repo,
    problem: (project) => project.problem && { text: project.problem, style: 'red' },
  },
};

/** Columns that a fleet with no Project would always find empty. */
const ONLY_IF_FILLED = new Set(['branch', 'pull request']);

/** A table that fits the terminal after `indent` columns. `more` adds columns, or with null drops them. */
export function renderList<K extends ListKind>(
  kind: K,
  items: ItemOf<K>[],
  {
    more = {},
    indent = 0,
  }: { more?: Record<string, ((item: ItemOf<K>) => Cell) | null>; indent?: number } = {},
): string {
  const usual: Columns<ItemOf<K>> = COLUMNS[kind];
  const columns = Object.entries({ ...usual, ...more }).filter(
    ([heading, cell]) => cell !== null && (!ONLY_IF_FILLED.has(heading) || items.some(cell)),
  );
  return renderTable(
    columns.map(([heading]) => heading),
    items.map((item) => columns.map(([, cell]) => cell?.(item))),
    terminalWidth() - indent,
  );
}

function terminalWidth(): number {
  return (process.stdout.isTTY && process.stdout.columns) || Number.POSITIVE_INFINITY;
}
