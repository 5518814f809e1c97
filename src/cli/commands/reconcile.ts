import { ReeveError } from '../../../specs/errors.ts';
import type { HttpServer } from '../../server/http.ts';
import { runDaemon } from '../../service/daemon.ts';
import { reconcileOnce } from '../../service/loop.ts';
import type { Service } from '../../service/service.ts';
import type { ListenOptions } from '../listen-options.ts';
import { millisecondsOf } from '../options.ts';
import { printJson } from '../output.ts';
import { Progress } from '../progress.ts';
import { type ServiceOptions, startService } from '../start-service.ts';

interface ReconcileOptions extends ServiceOptions, ListenOptions {
  once?: boolean;
  followBranch?: string;
  pollInterval: string;
}

export async function run(_args: string[], options: ReconcileOptions): Promise<number> {
  const pollMs = millisecondsOf('--poll-interval', options.pollInterval);
  if (options.followBranch === '')
    throw new ReeveError('usage', '--follow-branch is empty. Give it a value, or leave it out.');
  if (options.followBranch !== undefined && (options.ref !== undefined || options.worktree))
    throw new ReeveError(
      'usage',
      '--follow-branch says what to read, as --ref and --worktree do. Give only one.',
    );
  const progress = new Progress();
  const service = await startService(options, progress);
  let server: HttpServer | undefined;
  try {
    if (options.listen !== undefined) server = await listen(service, progress, options);
    if (options.once) return await once(service, progress, options, pollMs);
    await runDaemon(service, pollMs);
    return 0;
  } finally {
    server?.close();
    await service.close();
  }
}

async function listen(
  { ports, bell, health }: Service,
  progress: Progress,
  options: ListenOptions,
): Promise<HttpServer> {
  const { serve } = await import('../serve.ts');
  const { store, places, tools } = ports;
  const nudge = async () => {
    bell.ring();
    return true;
  };
  return serve({ backend: { store, places, tools }, nudge, health }, options, (line) => progress.line(line));
}

async function once(
  service: Service,
  progress: Progress,
  options: ReconcileOptions,
  pollMs: number,
): Promise<number> {
  await reconcileOnce({ ...service, ...(service.ports.places.remote && { pollMs }) });
  const { applied = null, attempted = null, problem = null } = service.reconciler.synced ?? {};
  if (options.output === 'json') printJson({ applied, attempted, problem });
  if (progress.isLive && progress.isSilent) progress.line('nothing to do');
  return problem ? 1 : 0;
}
