import { refuseInsideRun } from '../../runner/own-run.ts';
import { socketFolder } from '../../system/places.ts';
import { nudgeReconcilers } from '../../system/sockets.ts';
import { createState, hasState, nothingReconciled } from '../../system/state-folder.ts';
import { claimStore } from '../claim-store.ts';
import type { ListenOptions } from '../listen-options.ts';
import type { CommonOptions } from '../options.ts';
import { note } from '../output.ts';
import { serve } from '../serve.ts';

export async function run(_args: string[], options: CommonOptions & ListenOptions): Promise<number> {
  const { location: places, remember } = await claimStore(options);
  if (!hasState(places, options.db)) note(`note: ${nothingReconciled(places).message}`);
  const signalled = new Promise((stop) => process.once('SIGTERM', stop).once('SIGINT', stop));
  const store = await createState(places, options.db);
  await refuseInsideRun(store);
  remember();
  try {
    const nudge = () => nudgeReconcilers(socketFolder(places));
    const server = await serve({ backend: { store, places }, nudge }, options, note);
    await signalled;
    server.close();
    return 0;
  } finally {
    await store.close();
  }
}
