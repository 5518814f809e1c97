import type { PassResult, Reconciler } from '../../reconciler/reconciler.ts';
import { messageOf, Superseded } from '../../specs/errors.ts';
import { leaveIfUninstalled } from '../system/installation.ts';
import type { Bell } from './bell.ts';
import { CatchUp } from './catch-up.ts';
import type { LoopHealth } from './health.ts';
import type { Reporter } from './reporter.ts';

/** An adopted run, an outbox, a time limit and another process's commit ring no bell, so they are glanced at. */
const GLANCE_MS = 200;
const SOON_MS = 100;
const IDLE_MS = 1000;
const SCHEDULES_MS = 200;
const SYNC_MS = 5000;
/** No watcher tells a `--once` of a commit. */
const CATCH_UP_MS = 1000;
const SWEEP_MS = 30_000;
const MAX_BACK_OFF_MS = 30_000;
/** A pass that only reads works on a full disk too, so one good pass does not show that trouble is over. */
const ALL_CLEAR_MS = 3000;

export interface Loop {
  reconciler: Reconciler;
  bell: Bell;
  signal: AbortSignal;
  onPass(result: PassResult): void | Promise<void>;
  health?: LoopHealth;
  reporter?: Pick<Reporter, 'watching'>;
  /** Throws `Superseded` if what a pass wrote would be lost. */
  leaveIfStoreIsGone?: (() => void) | undefined;
  /** How often `reconcileOnce` looks for commits while it waits. */
  pollMs?: number;
}

/**
 * Fires schedules once, then sees through its runs and the work that they make ready, and takes up new
 * commits meanwhile. With `keepWaiting` it is the caller that says when there has been enough.
 */
export async function reconcileOnce(loop: Loop, keepWaiting?: () => Promise<boolean>): Promise<void> {
  const { reconciler, bell, signal, onPass } = loop;
  let catchUp: CatchUp | undefined;
  async function afterReaping(hasRunEnded: boolean): Promise<boolean> {
    await catchUp?.syncIfDue(hasRunEnded);
    return keepWaiting !== undefined || !catchUp?.hasHadEnough;
  }
  for (let first = true; !signal.aborted; first = false) {
    if (!first) leaveIfUninstalled();
    loop.leaveIfStoreIsGone?.();
    const result = await reconciler
      .pass({ sync: first, schedules: first, sweep: first, afterReaping })
      .catch((error) => {
        // The signal cut a fetch short.
        if (error !== signal.reason) throw error;
      });
    if (!result) return;
    catchUp ??= new CatchUp(reconciler, loop.pollMs ?? CATCH_UP_MS);
    loop.health?.passed();
    await onPass(result);
    if (result.again) continue;
    if (result.watching.length === 0 && !result.isCalling && !(await keepWaiting?.())) return;
    await (result.watching.length > 0 ? watch(loop, result) : bell.wait(SOON_MS));
  }
}

/** Resolves when a pass is due. What only time brings, and what a glance misses, waits as long as in an idle daemon. */
async function watch({ reconciler, bell, reporter }: Loop, { watching }: PassResult): Promise<void> {
  for (let waitedMs = GLANCE_MS; !(await bell.wait(GLANCE_MS)); waitedMs += GLANCE_MS) {
    const began = performance.now();
    if (waitedMs >= IDLE_MS || (await reconciler.glance(watching))) return;
    // With a distant store, a glance takes longer than the wait before it.
    waitedMs += performance.now() - began;
    reporter?.watching(watching);
  }
}

export interface DaemonHooks {
  /** Whether the source has been seen to change since this was last asked. */
  sourceMoved(): boolean;
  /** Something else syncs, beside the passes. */
  isPolled?: boolean;
  /** Told once when passes begin to fail in some way, and with null when they work again. */
  onTrouble(error: unknown): void;
}

/** Passes until signalled or superseded. Nothing else that goes wrong in a pass ends it: it backs off and tries again. */
export async function reconcileForever(
  loop: Loop,
  { sourceMoved, isPolled, onTrouble }: DaemonHooks,
): Promise<void> {
  const { reconciler, bell, signal, onPass } = loop;
  const [syncDue, schedulesDue, sweepDue] = [every(SYNC_MS), every(SCHEDULES_MS), every(SWEEP_MS)];
  let isFailing = false;
  let told: { trouble: string; lastAt: number } | null = null;
  let backOffMs = SOON_MS;

  while (!signal.aborted) {
    try {
      leaveIfUninstalled();
      loop.leaveIfStoreIsGone?.();
      const sync = !isPolled && (sourceMoved() || syncDue() || isFailing);
      const result = await reconciler.pass({ sync, schedules: schedulesDue(), sweep: sweepDue() });
      loop.health?.passed();
      if (told && performance.now() - told.lastAt > ALL_CLEAR_MS) {
        onTrouble(null);
        told = null;
      }
      isFailing = false;
      await onPass(result);
      if (!result.again) await (result.watching.length > 0 ? watch(loop, result) : bell.wait(IDLE_MS));
    } catch (error) {
      if (error instanceof Superseded) throw error;
      loop.health?.failed();
      if (messageOf(error) !== told?.trouble) onTrouble(error);
      backOffMs = isFailing ? Math.min(backOffMs * 2, MAX_BACK_OFF_MS) : SOON_MS;
      told = { trouble: messageOf(error), lastAt: performance.now() };
      isFailing = true;
      await bell.wait(backOffMs);
    }
  }
}

/** True at first, and then at most once an interval, whatever the wall clock does. */
function every(intervalMs: number): () => boolean {
  let last = Number.NEGATIVE_INFINITY;
  return () => {
    const now = performance.now();
    if (now - last < intervalMs) return false;
    last = now;
    return true;
  };
}
