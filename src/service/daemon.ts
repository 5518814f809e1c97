import { messageOf } from '../../specs/errors.ts';
import { Bell } from './bell.ts';
import { reconcileForever } from './loop.ts';
import { pollSource } from './poll.ts';
import type { Service } from './service.ts';

/** Reconciles until signalled. A local source is watched, and a remote one is polled every `pollMs`. */
export async function runDaemon(service: Service, pollMs: number): Promise<void> {
  const { ports, source, reporter, bell } = service;
  let moved = false;
  const pushed = new Bell();
  ports.onPush = () => {
    moved = true;
    pushed.ring();
  };
  await ports.listen();
  const stopWatching = await source.watch(() => {
    moved = true;
    bell.ring();
  });
  const { remote, repoDir } = ports.places;
  reporter.say('info', `reconciling ${remote?.url ?? repoDir}`);
  const polling = remote && pollSource(service, pollMs, pushed, (text) => reporter.say('error', text));
  await reconcileForever(service, {
    isPolled: remote !== undefined,
    sourceMoved() {
      const answer = moved;
      moved = false;
      return answer;
    },
    onTrouble(error) {
      if (error === null) reporter.say('good', 'working again');
      else reporter.say('error', `${messageOf(error)} (retrying)`);
    },
  });
  await polling;
  await stopWatching();
}
