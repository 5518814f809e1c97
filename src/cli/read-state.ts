import type { Snapshot } from '../../state/store.ts';
import { hasState, openState } from '../system/state-folder.ts';
import { type CommonOptions, locate, outOfSight } from './options.ts';

/** Takes one look at the store. Where there is none, it looks at an empty one and creates nothing. */
export async function readState<T>(options: CommonOptions, look: (db: Snapshot) => Promise<T>): Promise<T> {
  const location = locate(options);
  const hidden = outOfSight();
  if (hidden && !hasState(location, options.db)) throw hidden;
  const store = await openState(location, options.db);
  try {
    return await store.read(look);
  } finally {
    await store.close();
  }
}
