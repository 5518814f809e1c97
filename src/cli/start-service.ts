import type { Scope } from '../../reconciler/scope.ts';
import type { ServeSocket } from '../service/ports.ts';
import { openService, type Service } from '../service/service.ts';
import { type HostOptions, hostFrom } from './host-options.ts';
import { type CommonOptions, locate } from './options.ts';
import type { Progress } from './progress.ts';

const STOP_WITHIN_MS = 3000;

export interface ServiceOptions extends CommonOptions, HostOptions {
  allowPrune?: boolean;
  statusBranch?: string;
  metricsFile?: string;
  scope?: Scope;
}

/** A pass with no run to answer never loads the server. */
export const serveSocket: ServeSocket = async (...args) =>
  (await import('../server/socket.ts')).serveSocket(...args);

/** Opens a reconciler as the options ask. A signal then ends it promptly. */
export async function startService(
  options: ServiceOptions,
  progress: Progress,
  { exitCodeIfCutShort = 0 } = {},
): Promise<Service> {
  const location = locate(options);
  const host = hostFrom(options);
  // Overwrites the command line that process listings show.
  if (location.remote?.login) process.title = 'reeve';
  const stopping = new AbortController();
  const { signal } = stopping;
  const service = await openService({ ...options, location, host, reporter: progress, serveSocket, signal });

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
  return service;
}
