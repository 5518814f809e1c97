import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/**
 * A loopback way to the database at `url`, which adds `delayMs` to each round trip. While it is cut, bytes go
 * nowhere and no end is told.
 */
export async function proxyTo(url: string, delayMs = 0) {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  let isCut = false;

  function relay(from: Socket, to: Socket, ms: number) {
    // Timers of one length fire in the order that they were set.
    const later = (act: () => unknown) => (ms > 0 ? setTimeout(act, ms) : act());
    sockets.add(from.setNoDelay());
    from.on('error', () => {});
    from.on('data', (bytes) => later(() => to.write(bytes)));
    from.on('close', () => later(() => isCut || (sockets.delete(from) && to.end())));
    if (isCut) from.pause();
  }

  const server = createServer((near) => {
    const far = connect(Number(target.port), target.hostname);
    relay(near, far, delayMs);
    relay(far, near, 0);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  /** The connections of before are reset, as they are when a network comes back. */
  function mend() {
    isCut = false;
    for (const socket of sockets) socket.destroy();
    sockets.clear();
  }

  return {
    url: url.replace(`:${target.port}/`, `:${(server.address() as AddressInfo).port}/`),
    cut() {
      isCut = true;
      for (const socket of sockets) socket.pause();
    },
    mend,
    close() {
      server.close();
      mend();
    },
  };
}
