import type { AgentDefaults } from './kinds/agent.ts';
import { hashResource, type Resource } from './resource.ts';

/** The agent with the Fleet's defaults in each field that is not among those it has `written` itself. */
export function withAgentDefaults(
  agent: Resource<'Agent'>,
  written: readonly string[],
  defaults: AgentDefaults,
): Resource<'Agent'> {
  const unwritten = <Fields extends object>(prefix: string, fields: Fields): Partial<Fields> => {
    const rest = { ...fields };
    for (const field in rest) if (written.includes(prefix + field)) delete rest[field];
    return rest;
  };
  const { adapter: { env, ...adapter } = {}, heartbeat = {}, isolation, ...others } = defaults;
  const own = agent.spec;
  const spec = {
    ...own,
    ...unwritten('', others),
    ...unwritten('', isolation ? { isolation } : {}),
    heartbeat: { ...own.heartbeat, ...unwritten('heartbeat.', heartbeat) },
    adapter: { ...own.adapter, ...unwritten('adapter.', adapter), env: { ...env, ...own.adapter.env } },
  };
  return { ...agent, spec, hash: hashResource(spec, agent.labels) };
}
