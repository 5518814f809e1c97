import { messageOf } from '../../specs/errors.ts';
import type { Bell } from './bell.ts';
import type { Loop } from './loop.ts';

/**
 * Syncs beside the passes until signalled, so that a remote which hangs delays none of them. Each turn
 * is a whole sync, store first and then source, so no pass ever acts on a remembered view of the remote.
 * `pushed` cuts the interval short.
 */
export async function pollSource(
  { reconciler, bell, signal }: Loop,
  intervalMs: number,
  pushed: Bell,
  warn: (message: string) => void,
): Promise<void> {
  let trouble: string | null = null;
  signal.addEventListener('abort', pushed.ring);
  while (!signal.aborted) {
    try {
      await reconciler.sync();
      trouble = null;
      bell.ring();
    } catch (error) {
      if (!signal.aborted && messageOf(error) !== trouble) warn(`cannot sync: ${messageOf(error)}`);
      trouble = messageOf(error);
    }
    await pushed.wait(intervalMs);
  }
}
