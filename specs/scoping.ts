import type { Scoping, ToolSpec } from './kinds/tool.ts';

/** Which arguments count for a Tool, or for the tool of its server that is called `remote`. */
export function scopingOf({ idempotency }: ToolSpec, remote: string | null): Scoping {
  const own = Object.entries(idempotency.tools ?? {}).find(([name]) => name === remote)?.[1];
  const { scope, optional, ignore } = own ?? idempotency;
  return { scope, optional, ignore };
}

export function fieldOf(entry: Scoping['scope'][number]): string {
  return typeof entry === 'string' ? entry : entry.file;
}
