import type { Annotations } from '../../../reconciler/rules/classify.ts';
import type { EnvValue } from '../../../specs/kinds/env.ts';
import type { ToolSpec } from '../../../specs/kinds/tool.ts';
import type { Call, SideEffect } from '../../../state/tables/calls.ts';
import { inheritedEnv, resolveEnv } from '../../system/environment.ts';
import { readPayload } from '../../system/payloads.ts';
import type { Places } from '../../system/places.ts';

/** The longest delay that a timer takes. A longer one fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export interface NamedTool {
  name: string;
  /** Which tool of an MCP server's catalogue is meant. */
  remote: string | null;
  spec: ToolSpec;
}

export interface CallContext {
  workspace: string;
  issue: string | null;
  allowedDomains: string[];
  /** The call's class, given what its server says of the tool. */
  classOf?: ((annotations: Annotations | undefined) => SideEffect) | undefined;
}

/** All that a backend knows besides the call. */
export type Setting = NamedTool & CallContext & { places: Places };

/** Gives declared variables or headers their values. Refuses if a secret is missing. */
export function resolveDeclared({ repoDir }: Places, declared: Record<string, EnvValue>) {
  return resolveEnv(declared, { repoDir, parent: process.env });
}

/** The environment of a Tool's programs: the allow-listed variables and its own. */
export function environmentOf(places: Places, spec: ToolSpec) {
  const { values, secrets } = resolveDeclared(places, spec.env);
  return { env: { ...inheritedEnv(process.env), ...values, PWD: places.repoDir }, secrets };
}

export function argumentsOf(places: Places, call: Call): string {
  return readPayload(places, call.args).toString();
}

export function timeoutMsOf({ timeoutSec }: ToolSpec): number {
  return Math.min(Math.ceil(timeoutSec * 1000), MAX_TIMER_MS);
}
