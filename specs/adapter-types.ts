import type { AdapterConfig } from './kinds/adapter.ts';

/** Whether a model reads the prompt. A `process` or `http` agent is a program that need know nothing of Reeve. */
export function isModelAdapter({ type }: Pick<AdapterConfig, 'type'>): boolean {
  return type !== 'process' && type !== 'http';
}

/** Whether the agent runs on another machine, with none of this one's files. */
export function isRemoteAdapter({ type }: Pick<AdapterConfig, 'type'>): boolean {
  return type === 'http' || type === 'openclaw_gateway';
}

export function modelOf(adapter: AdapterConfig): string | null {
  return ('model' in adapter && adapter.model) || null;
}
