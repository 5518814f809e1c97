import { messageOf } from '../../../specs/errors.ts';
import { Bell } from '../../loop/bell.ts';
import { reconcileForever, reconcileOnce } from '../../loop/loop.ts';
import { pollSource } from '../../loop/poll.ts';
import type { HttpServer } from '../../server/http.ts';
import type { ListenOptions } from '../listen-options.ts';
import { type CommonOptions, millisecondsOf } from '../options.ts';
import { printJson } from '../output.ts';
import { openSession, type Session } from '../session.ts';

interface ReconcileOptions extends CommonOptions, ListenOptions {
  once?: boolean;
  allowPrune?: boolean;
  metricsFile?: string;
  pollInterval: string;
}

export async function run(_args: string[], options: ReconcileOptions): Promise<number> {
  const pollMs = millisecondsOf('--poll-interval', options.pollInterval);
  const session = await openSession(options);
  let server: HttpServer | undefined;
  try {
    if (options.listen !== undefined) server = await listen(session, options);
    return await (options.once ? once(session, options) : forever(session, pollMs));
  } finally {
    server?.close();
    await session.close();
  }
}

async function listen(
  { station, bell, progress, pulse }: Session,
  options: ListenOptions,
): Promise<HttpServer> {
  const { serve } = await import('../serve.ts');
  const { store, places, tools } = station;
  const nudge = async () => {
    bell.ring();
    return true;
  };
  return serve({ backend: { store, places, tools }, nudge, pulse }, options, (line) => progress.line(line));
}

async function once(session: Session, options: CommonOptions): Promise<number> {
  await reconcileOnce(session);
  const { progress, reconciler } = session;
  const { applied = null, attempted = null, problem = null } = reconciler.synced ?? {};
  if (options.output === 'json') printJson({ applied, attempted, problem });
  if (progress.isLive && progress.isSilent) progress.line('nothing to do');
  return problem ? 1 : 0;
}

async function forever(session: Session, pollMs: number): Promise<number> {
  const { station, source, progress, bell } = session;
  let moved = false;
  const pushed = new Bell();
  station.onPush = () => {
    moved = true;
    pushed.ring();
  };
  await station.listen();
  const stopWatching = await source.watch(() => {
    moved = true;
    bell.ring();
  });
  const { remote, repoDir } = station.places;
  progress.line(`reconciling ${remote?.url ?? repoDir}`);
  const polling =
    remote && pollSource(session, pollMs, pushed, (text) => progress.line(`error: ${text}`, 'red'));
  await reconcileForever(session, {
    isPolled: remote !== undefined,
    sourceMoved() {
      const answer = moved;
      moved = false;
      return answer;
    },
    onTrouble(error) {
      if (error === null) progress.line('working again', 'green');
      else progress.line(`error: ${messageOf(error)} (retrying)`, 'red');
    },
  });
  await polling;
  await stopWatching();
  return 0;
}
