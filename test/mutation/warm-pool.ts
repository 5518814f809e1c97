import { ForksPoolWorker, type PoolOptions } from 'vitest/node';

/**
 * A vitest pool whose one process outlives a run. Starting it and loading the source costs many times what
 * a mutant's tests do.
 */
export function warmPool() {
  let kept: ForksPoolWorker | undefined;
  let stale: string[] = [];

  function createPoolWorker(options: PoolOptions) {
    const isNew = !kept;
    kept ??= new ForksPoolWorker(options);
    const worker = kept;
    const listeners = new Map<string, (message: unknown) => void>();
    const answer = (type: string) => listeners.get('message')?.({ type, __vitest_worker_response__: true });
    return {
      name: 'warm',
      deserialize: (data: unknown) => data,
      start: async () => (isNew ? worker.start() : undefined),
      on(event, listener) {
        listeners.set(event, listener);
        worker.on(event, listener);
      },
      off(event, listener) {
        if (worker === kept) worker.off(event, listener);
      },
      send(message) {
        if (message.type === 'stop') return answer('stopped');
        if (message.type === 'start' && !isNew) return answer('started');
        if (message.type === 'run') message.context.invalidates = stale.splice(0);
        if (worker === kept) worker.send(message);
      },
      async stop() {
        for (const [event, listener] of listeners) this.off(event, listener);
      },
    };
  }

  return {
    name: 'warm',
    createPoolWorker,
    /** The next run evaluates these modules again. */
    reload(paths: string[]) {
      stale = [...paths];
    },
    /** Ends the process, and with it any run in hand. The next run gets a new one. */
    async discard() {
      const worker = kept;
      kept = undefined;
      // Vitest would wait for ever for the exit of one that a signal has ended, as at a mutated crash point.
      if (!worker?.fork.signalCode) await worker?.stop();
    },
  };
}
