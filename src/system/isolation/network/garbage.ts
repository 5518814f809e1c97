import type { Readable } from 'node:stream';

const COLLECT_EVERY_BYTES = 2 * 1024 * 1024;

let carried = 0;
let collect: ((options: { type: 'minor' }) => void) | undefined;

/**
 * Node makes a new buffer for each read, and V8 lets some 32 MiB of spent ones gather, which a process then
 * keeps. Call this on a stream that is being piped, and they are freed as it goes.
 */
export function freeAsItFlows(stream: Readable): void {
  stream.on('data', ({ length }) => {
    carried += length;
    if (carried < COLLECT_EVERY_BYTES) return;
    carried = 0;
    if (!collect) {
      // On the command line, any flag of V8's would slow each start.
      process.getBuiltinModule('node:v8').setFlagsFromString('--expose-gc');
      collect = process.getBuiltinModule('node:vm').runInNewContext('gc');
    }
    collect?.({ type: 'minor' });
  });
}
