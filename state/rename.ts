import type { Kind } from '../specs/resource.ts';
import { type Sql, send } from './driver.ts';
import { renameTool } from './rename-tool.ts';
import { defaultTaskKey } from './tables/wakes.ts';

/** Rows refer to resources by name. These are all the places, as `table.column`. */
const REFERENCES: Partial<Record<Kind, string[]>> = {
  Agent: [
    'agents.name',
    'issues.assignee_agent',
    'wakes.agent',
    'runs.agent',
    'sessions.agent',
    'jobs.agent',
    'approvals.agent',
    'spend.agent',
    'budget_notices.scope',
    'events.agent',
    'notifications.agent',
  ],
  Issue: [
    'issues.name',
    'issues.parent',
    'blockers.issue',
    'blockers.blocker',
    'wakes.issue',
    'runs.issue',
    'jobs.issue',
    'comments.issue',
    'approvals.issue',
    'slots.issue',
    'deliveries.issue',
    'events.issue',
    'notifications.issue',
  ],
  RunSpec: ['issues.run_spec', 'jobs.run_spec_name'],
  Project: ['issues.project', 'jobs.project', 'project_polls.project'],
  Routine: ['routines.name', 'slots.routine', 'deliveries.routine', 'issues.routine'],
};

const TASK_KEYS = ['wakes.task_key', 'runs.task_key', 'sessions.task_key'];

/** Moves a resource and all its history to a name that is not in use. */
export async function renameResource(sql: Sql, kind: Kind, from: string, to: string): Promise<void> {
  await send(sql, 'UPDATE resources SET name = ?, former_name = ? WHERE kind = ? AND name = ?', [
    to,
    from,
    kind,
    from,
  ]);
  await replace(sql, REFERENCES[kind] ?? [], from, to);
  if (kind === 'Tool') await renameTool(sql, from, to);
  if (kind === 'Issue') await replace(sql, TASK_KEYS, defaultTaskKey(from), defaultTaskKey(to));
  if (kind === 'Agent') {
    await send(sql, "UPDATE comments SET author = ? WHERE author = ? AND author_kind = 'agent'", [to, from]);
  }
}

async function replace(sql: Sql, places: string[], from: string, to: string): Promise<void> {
  for (const place of places) {
    const [table, column] = place.split('.');
    await send(sql, `UPDATE ${table} SET ${column} = ? WHERE ${column} = ?`, [to, from]);
  }
}
