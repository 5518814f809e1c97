import type { Scope } from '../../reconciler/scope.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import type { ServeSocket } from '../service/ports.ts';
import { openService, type Service } from '../service/service.ts';
import { type Claim, type ClaimOptions, claimStore } from './claim-store.ts';
import { type HostOptions, hostFrom } from './host-options.ts';
import type { Progress } from './progress.ts';
import { type TrustOptions, trustedKeysFrom } from './trusted-keys.ts';

const STOP_WITHIN_MS = 3000;

export interface ServiceOptions extends ClaimOptions, HostOptions, TrustOptions {
  allowPrune?: boolean;
  metricsFile?: string;
  scope?: Scope;
  onlySyncs?: boolean;
}

interface Start {
  exitCodeIfCutShort?: number;
  /** For a caller that has chosen the place itself. */
  claim?: Claim;
}

/** A pass with no run to answer never loads the server. */
export const serveSocket: ServeSocket = async (...args) =>
  (await import('../server/socket.ts')).serveSocket(...args);

/** Opens a reconciler as the options ask. A signal then ends it promptly. */
export async function startService(
  options: ServiceOptions,
  progress: Progress,
  { exitCodeIfCutShort = 0, claim }: Start = {},
): Promise<Service> {
  const host = hostFrom(options);
  const trustedKeys = trustedKeysFrom(options);
  const { location, remember, noteApplied, mendLink } = claim ?? (await claimStore(options));
  // Overwrites the command line that process listings show.
  if (location.remote?.login) process.title = 'reeve';
  const stopping = new AbortController();
  const { signal } = stopping;
  const service = await openService({
    ...options,
    location,
    host,
    trustedKeys,
    reporter: progress,
    serveSocket,
    signal,
  });
  remember();

  for (const name of ['SIGTERM', 'SIGINT'] as const) {
    process.once(name, () => {
      stopping.abort();
      // Leaving in mid-pass is as safe as a crash, so a slow source or store is not waited for.
      setTimeout(() => {
        progress.line('stopped in mid-pass: any runs are left alive for the next reconciler to adopt');
        process.exit(exitCodeIfCutShort);
      }, STOP_WITHIN_MS).unref();
    });
  }
  return {
    ...service,
    async onPass(result) {
      if (service.reconciler.synced?.applied) noteApplied();
      await service.onPass(result);
      if (result.watching.length > 0) return;
      await mendLink(async () => (await service.ports.store.read(liveRuns)).length > 0);
    },
  };
}
