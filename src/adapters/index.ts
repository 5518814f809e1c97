import { ReeveError } from '../../specs/errors.ts';
import type { AdapterConfig, AdapterOf } from '../../specs/kinds/adapter.ts';
import type { Adapter } from './adapter.ts';
import { processAdapter } from './process.ts';

const ADAPTERS: { [Type in AdapterConfig['type']]?: Adapter<AdapterOf<Type>> } = {
  process: processAdapter,
};

export function adapterFor({ type }: AdapterConfig): Adapter {
  const adapter = ADAPTERS[type];
  if (!adapter) throw new ReeveError('refused', `this Reeve has no ${type} adapter`);
  return adapter;
}
