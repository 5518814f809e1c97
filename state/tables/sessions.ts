import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
import type { Run } from './runs.ts';

/** A conversation that an agent's program can resume, and the conditions under which it may. */
export interface Conversation {
  sessionId: string;
  model: string | null;
  /** Absolute. */
  cwd: string;
  /** The adapter's own note, such as the totals so far of a program that counts for the whole session. */
  state: unknown;
  /** How many of its runs have failed in a row, apart from those that something outside cut short. */
  failures: number;
}

export interface AgentSession extends Conversation {
  seq: number;
  agent: string;
  taskKey: string;
  adapterType: string;
  lastRunId: string;
  /** The host that has the conversation's files. */
  host: string;
  updatedAt: number;
}

export const sessions = new Table<AgentSession>('sessions', { noun: 'session', key: 'seq', json: ['state'] });

const OF_RUN = 'WHERE agent = ? AND task_key = ? AND adapter_type = ?';
const keyOf = ({ agent, taskKey, config }: Run) => [agent, taskKey, config.adapter.type];

export function sessionFor(sql: Sql, run: Run): Promise<AgentSession | null> {
  return sessions.first(sql, OF_RUN, keyOf(run));
}

/** Replaces the session of the run's task. Null leaves it with none. */
export async function keepSession(
  sql: Sql,
  run: Run,
  conversation: Conversation | null,
  now: number,
): Promise<void> {
  await sql.run(`DELETE FROM sessions ${OF_RUN}`, keyOf(run));
  if (!conversation) return;
  const { agent, taskKey, config, host, id: lastRunId } = run;
  await sessions.insert(sql, {
    ...conversation,
    agent,
    taskKey,
    adapterType: config.adapter.type,
    lastRunId,
    host,
    updatedAt: now,
  });
}

/** Resolves to how many there were. Without a task key, drops all of the agent's. */
export function dropSessions(sql: Sql, agent: string, taskKey: string | undefined): Promise<number> {
  return sql.run('DELETE FROM sessions WHERE agent = ? AND task_key = COALESCE(?, task_key)', [
    agent,
    taskKey ?? null,
  ]);
}
