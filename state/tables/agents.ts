import type { AgentSpec } from '../../specs/kinds/agent.ts';
import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
import { findResources, getLiveResource, noSuchResource } from './resources.ts';

export const HOLD_CAUSES = ['limit', 'outage', 'login', 'setup', 'failing'] as const;

export type HoldCause = (typeof HOLD_CAUSES)[number];

/** A fault of the agent's own, which stops its queue. */
export interface AgentHold {
  cause: HoldCause;
  error: string;
  /** The one host that has the fault. Null where it is the same from any. */
  host: string | null;
  /** The issue that met the fault first. */
  issue: string | null;
  /** A `run` step met it, so such a step can also show that it is mended. */
  isOfStep: boolean;
  since: number;
  /** When it ends, if the provider has said. */
  until: number | null;
  needsPerson: boolean;
  /** How many probes have failed. A probe is one run, let through to find out whether the agent is well. */
  probes: number;
  /** When the next may start. Null if none will. */
  probeAt: number | null;
  /** The run that is the probe now. */
  probe: string | null;
}

/** What the runtime owns of an agent. */
interface AgentState {
  name: string;
  /** Paused by an operator. `spec.paused` is git's pause, and either holds. */
  paused: boolean;
  /** When its timer last fired. */
  timerAt: number | null;
  /** At most one for each host, and one for all of them. */
  holds: AgentHold[] | null;
  /** Failures in a row that may be its own fault. */
  strikes: number;
}

export interface Agent extends AgentState {
  id: string;
  file: string;
  labels: Record<string, string>;
  spec: AgentSpec;
  createdAt: number;
  archivedAt: number | null;
}

export const agentStates = new Table<AgentState>('agents', {
  noun: 'agent',
  key: 'name',
  json: ['holds'],
  flags: ['paused'],
});

const agents = new Table<Agent>('agents', {
  noun: 'agent',
  key: 'name',
  json: ['spec', 'labels', 'holds'],
  flags: ['paused'],
});

/** In `clause`, `a` is the runtime's row and `r` is git's. */
function selectAgents(sql: Sql, clause: string): Promise<Agent[]> {
  return agents.query(
    sql,
    `SELECT a.*, r.id, r.file, r.labels, r.spec, r.created_at, r.archived_at
     FROM agents a JOIN resources r ON r.kind = 'Agent' AND r.name = a.name ${clause}`,
  );
}

export async function agentsNamed(sql: Sql, names: (string | null)[]): Promise<Agent[]> {
  const [states, declared] = await Promise.all([
    agentStates.byKey.findAll(sql, names),
    findResources(sql, 'Agent', names),
  ]);
  const stateOf = new Map(states.map((state) => [state.name, state]));
  return declared.flatMap(({ name, id, file, labels, spec, createdAt, archivedAt }) => {
    const state = stateOf.get(name);
    return state ? [{ id, file, labels, spec, createdAt, archivedAt, ...state }] : [];
  });
}

export async function findAgent(sql: Sql, name: string | null): Promise<Agent | null> {
  return (await agentsNamed(sql, [name]))[0] ?? null;
}

export async function getAgent(sql: Sql, name: string): Promise<Agent> {
  const agent = await findAgent(sql, name);
  if (agent) return agent;
  throw await noSuchResource(sql, 'Agent', name);
}

export async function getLiveAgent(sql: Sql, name: string): Promise<Agent> {
  await getLiveResource(sql, 'Agent', name);
  return getAgent(sql, name);
}

export function liveAgents(sql: Sql): Promise<Agent[]> {
  return selectAgents(sql, 'WHERE r.archived_at IS NULL ORDER BY r.seq');
}

export function agentsWithHolds(sql: Sql): Promise<Agent[]> {
  return selectAgents(sql, 'WHERE a.holds IS NOT NULL AND r.archived_at IS NULL');
}

export function agentsWithQueuedWakes(sql: Sql): Promise<Agent[]> {
  return selectAgents(
    sql,
    "WHERE EXISTS (SELECT 1 FROM wakes w WHERE w.agent = a.name AND w.status = 'queued')",
  );
}
