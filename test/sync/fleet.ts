import { onTestFinished } from 'vitest';
import { Reconciler } from '../../reconciler/reconciler.ts';
import { openSource } from '../../src/git/source.ts';
import { serveSocket } from '../../src/server/socket.ts';
import { reconcileOnce } from '../../src/service/loop.ts';
import { openPorts } from '../../src/service/ports.ts';
import { createState } from '../../src/system/state-folder.ts';
import type { Store } from '../../state/store.ts';
import { comments } from '../../state/tables/comments.ts';
import { events } from '../../state/tables/events.ts';
import { issues } from '../../state/tables/issues.ts';
import { runs } from '../../state/tables/runs.ts';
import { sandbox } from '../support/index.ts';
import { killProcessesIn } from '../support/processes.ts';

export function records(store: Store) {
  return {
    issue: (name: string) => store.read((db) => issues.get(db, name)),
    runs: () => store.read((db) => runs.select(db, 'ORDER BY seq')),
    events: () => store.read((db) => events.select(db, 'ORDER BY seq')),
    comments: () => store.read((db) => comments.select(db, 'ORDER BY seq')),
  };
}

/** A repository and a reconciler in this process, with real git, store and runs. */
export async function fleet() {
  const box = sandbox();
  const places = { repoDir: box.dir, stateDir: box.path('.reeve') };
  const store = await createState(places);
  const source = openSource({ ...places, specsPath: 'specs', ref: 'HEAD', worktree: false });
  const ports = openPorts({ store, source, places, serveSocket, warn: console.warn });
  onTestFinished(async () => {
    killProcessesIn(box.dir);
    await ports.close();
  });

  /** Commits `specs` as the only spec file, if given, and makes one pass. Resolves to what sync found. */
  async function pass(specs?: string, options = {}) {
    if (specs !== undefined) box.commit({ 'specs/all.yaml': specs });
    const reconciler = new Reconciler(ports, options);
    await reconciler.pass({ sync: true, schedules: true, sweep: true });
    return reconciler.synced;
  }

  /** The same, and then sees the runs through. */
  async function once(specs?: string) {
    if (specs !== undefined) box.commit({ 'specs/all.yaml': specs });
    const reconciler = new Reconciler(ports);
    await reconcileOnce({
      reconciler,
      bell: ports.bell,
      signal: new AbortController().signal,
      onPass() {},
    });
    return reconciler.synced;
  }

  return { ...box, ...records(store), store, ports, pass, once };
}
