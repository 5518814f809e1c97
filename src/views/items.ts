/**
 * The public shape of each stored record. A field named here is a promise to users' scripts, so each
 * is listed by hand: a column added to a table stays private until it is added here on purpose.
 */

import type { Approval } from '../../state/tables/approvals.ts';
import type { Artifact } from '../../state/tables/artifacts.ts';
import type { Checkpoint } from '../../state/tables/checkpoints.ts';
import type { Comment } from '../../state/tables/comments.ts';
import type { Event } from '../../state/tables/events.ts';
import type { Issue } from '../../state/tables/issues.ts';
import type { Notification } from '../../state/tables/notifications.ts';
import type { StoredResource } from '../../state/tables/resources.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { AgentSession } from '../../state/tables/sessions.ts';
import type { Step } from '../../state/tables/steps.ts';
import type { Wake } from '../../state/tables/wakes.ts';
import { iso } from './time.ts';

export function issueItem(issue: Issue) {
  const { wait } = issue;
  return {
    name: issue.name,
    title: issue.title,
    status: issue.status,
    priority: issue.priority,
    assigneeAgent: issue.assigneeAgent,
    assigneeUser: issue.assigneeUser,
    parent: issue.parent,
    runSpec: issue.runSpec,
    origin: issue.origin,
    routine: issue.routine,
    wait: wait && { on: wait.on, who: wait.who, what: wait.what },
    repeatRisk: issue.repeatRisk,
    checkoutRunId: issue.checkoutRunId,
    executionRunId: issue.executionRunId,
    jobId: issue.jobId,
    createdAt: iso(issue.createdAt),
    updatedAt: iso(issue.updatedAt),
    archivedAt: iso(issue.archivedAt),
  };
}

export function runItem(run: Run) {
  const { inputTokens, cachedInputTokens, outputTokens, costUsd } = run;
  return {
    id: run.id,
    agent: run.agent,
    issue: run.issue,
    jobId: run.jobId,
    stepId: run.stepId,
    status: run.status,
    source: run.source,
    reason: run.reason,
    liveness: run.liveness,
    exitCode: run.exitCode,
    errorCode: run.errorCode,
    error: run.error,
    summary: run.summary,
    revision: run.revision,
    sessionId: run.sessionId,
    refusedHosts: run.refusedHosts ?? [],
    usage: { inputTokens, cachedInputTokens, outputTokens, costUsd },
    createdAt: iso(run.createdAt),
    startedAt: iso(run.startedAt),
    endedAt: iso(run.endedAt),
  };
}

export function sessionItem(session: AgentSession) {
  const { sessionId, agent, taskKey, adapterType, model, cwd, host, lastRunId } = session;
  return {
    sessionId,
    agent,
    taskKey,
    adapterType,
    model,
    cwd,
    host,
    lastRunId,
    updatedAt: iso(session.updatedAt),
  };
}

export function commentItem({ id, issue, author, authorKind, runId, body, createdAt }: Comment) {
  return { id, issue, author, authorKind, runId, body, createdAt: iso(createdAt) };
}

export function wakeItem(wake: Wake) {
  return {
    id: wake.id,
    agent: wake.agent,
    issue: wake.issue,
    taskKey: wake.taskKey,
    source: wake.source,
    reason: wake.reason,
    detail: wake.detail,
    status: wake.status,
    merged: wake.merged,
    runId: wake.runId,
    skipReason: wake.skipReason,
    notBefore: iso(wake.notBefore),
    createdAt: iso(wake.createdAt),
  };
}

export function eventItem({ seq, at, type, message, agent, issue, runId, jobId }: Event) {
  return { seq, at: iso(at), type, message, agent, issue, runId, jobId };
}

export function checkpointItem({ id, jobId, runId, cause, position, state, createdAt }: Checkpoint) {
  const { phase, stepIndex, remainingPhases, artifacts, lastCallId } = position;
  return {
    ...{ id, jobId, runId, cause, state },
    position: { phase, stepIndex, remainingPhases, artifacts, lastCallId },
    createdAt: iso(createdAt),
  };
}

export function stepItem(step: Step) {
  const { id, jobId, runId, position: index, name, phase, kind, status, error, output } = step;
  return {
    ...{ id, jobId, runId, index, name, phase, kind, status, error, output },
    startedAt: iso(step.startedAt),
    endedAt: iso(step.endedAt),
  };
}

export function toolItem({ name, spec, file, createdAt, archivedAt }: StoredResource<'Tool'>) {
  return {
    name,
    backend: spec.mcp ? 'mcp' : spec.http ? 'http' : 'command',
    /** Null unless the Tool declares it. Each call has its own. */
    sideEffect: spec.sideEffect ?? null,
    onUnknown: spec.onUnknown,
    approval: spec.approval,
    description: spec.description ?? null,
    file,
    createdAt: iso(createdAt),
    archivedAt: iso(archivedAt),
  };
}

export function approvalItem(approval: Approval) {
  return {
    id: approval.id,
    issue: approval.issue,
    jobId: approval.jobId,
    agent: approval.agent,
    runId: approval.runId,
    question: approval.question,
    status: approval.status,
    decidedBy: approval.decidedBy,
    note: approval.note,
    createdAt: iso(approval.createdAt),
    decidedAt: iso(approval.decidedAt),
  };
}

export function artifactItem({ id, jobId, runId, path, size, sha256, description, createdAt }: Artifact) {
  return { id, jobId, runId, path, size, sha256, description, createdAt: iso(createdAt) };
}

export function runSpecItem({ name, spec, file, createdAt, archivedAt }: StoredResource<'RunSpec'>) {
  return { name, objective: spec.objective, file, createdAt: iso(createdAt), archivedAt: iso(archivedAt) };
}

export function notificationItem(notification: Notification) {
  const { id, target, event, status, message, remedy, attempts, error } = notification;
  const { agent, issue, jobId, runId, subject } = notification;
  return {
    ...{ id, target, event, status, message, next: remedy, attempts, error },
    ...{ agent, issue, jobId, runId, subject },
    dueAt: iso(notification.dueAt),
    createdAt: iso(notification.createdAt),
    endedAt: iso(notification.endedAt),
  };
}
