import type { AdapterConfig } from '../../specs/kinds/adapter.ts';
import type { Adapter } from './adapter.ts';
import { processAdapter } from './process.ts';

const ADAPTERS: Record<AdapterConfig['type'], Adapter> = { process: processAdapter };

export function adapterFor({ type }: AdapterConfig): Adapter {
  return ADAPTERS[type];
}
