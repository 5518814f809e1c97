import type { Snapshot } from '../../state/store.ts';
import { openState } from '../system/state-folder.ts';
import { type CommonOptions, locate } from './options.ts';

/** Takes one look at the store. Where there is none, it looks at an empty one and creates nothing. */
export async function readState<T>(options: CommonOptions, look: (db: Snapshot) => Promise<T>): Promise<T> {
  const store = await openState(locate(options), options.db);
  try {
    return await store.read(look);
  } finally {
    await store.close();
  }
}
