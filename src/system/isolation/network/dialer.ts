import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { basicLogin, hostOf, isExempt } from '../../http/proxy-setting.ts';
import { authorityOf, isLoopback, type Target } from './addresses.ts';
import type { AllowList, Resolver } from './allow-list.ts';

const SOCKET = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 };

/** The operator's own proxy, and what is exempt from it, as NO_PROXY is written. */
export interface Upstream {
  url: string;
  exempt: string;
}

export interface DialerSettings {
  list: AllowList;
  resolve: Resolver;
  upstream?: Upstream | undefined;
  /** More certificate authorities, for the few connections whose TLS is the proxy's own. */
  caFile?: string | undefined;
}

/** Opens the connections that the list allows, and throws `NotListed` for any other. */
export class Dialer {
  readonly #settings: DialerSettings;

  constructor(settings: DialerSettings) {
    this.#settings = settings;
  }

  /** Bytes written to it reach the target. */
  async tunnel(target: Target): Promise<Socket> {
    const { socket, login } = await this.firstHop(target);
    return login ? tunnelThrough(socket, target, login) : socket;
  }

  /** Leads to the target, or else to the upstream proxy, and then comes with the headers that log in there. */
  async firstHop(target: Target): Promise<{ socket: Socket; login?: Record<string, string> }> {
    const { list, resolve, upstream } = this.#settings;
    if (!upstream || isExempt(new URL(`http://${authorityOf(target)}`), upstream.exempt))
      return { socket: await connectTo(target, await list.addressesOf(target, resolve)) };

    // Behind a proxy, often only the proxy can resolve a name.
    const addresses = await list.addressesOf(target, (name) => resolve(name).catch(() => []));
    if (addresses.some(isLoopback)) return { socket: await connectTo(target, addresses) };
    const url = new URL(upstream.url);
    const isSecure = url.protocol === 'https:';
    const host = hostOf(url);
    const plain = await connected(
      connect({ ...SOCKET, host, port: Number(url.port) || (isSecure ? 443 : 80) }),
    );
    const socket = isSecure ? await this.secure(plain, host) : plain;
    return { socket, login: basicLogin('proxy-authorization', url) };
  }

  async secure(socket: Socket, host: string): Promise<Socket> {
    const tls = process.getBuiltinModule('node:tls');
    const { caFile } = this.#settings;
    const trust = caFile ? { ca: [...tls.rootCertificates, readFileSync(caFile, 'utf8')] } : {};
    return connected(
      tls.connect({ socket, host, servername: isIP(host) ? '' : host, ...trust }),
      'secureConnect',
    );
  }
}

/** Tries the addresses that were checked, in turn, and never asks for the name again. */
async function connectTo({ host, port }: Target, addresses: string[]): Promise<Socket> {
  if (addresses.length === 0) throw new Error('it has no address');
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  return connected(
    connect({
      ...SOCKET,
      host,
      port,
      autoSelectFamily: true,
      // An attempt that takes longer is dropped, and Node's 250 ms is less than a far server needs.
      autoSelectFamilyAttemptTimeout: 2000,
      lookup: (_name, _options, answer) => process.nextTick(answer, null, found),
    }),
  );
}

async function connected(socket: Socket, event = 'connect'): Promise<Socket> {
  // An error ends in `close`, which is what its users watch.
  socket.on('error', () => {});
  await once(socket, event);
  return socket;
}

async function tunnelThrough(proxy: Socket, target: Target, login: Record<string, string>): Promise<Socket> {
  const path = authorityOf(target);
  const asked = request({
    method: 'CONNECT',
    path,
    headers: { host: path, ...login },
    createConnection: () => proxy,
  });
  const [{ statusCode }, socket, head] = await once(asked.end(), 'connect');
  if (statusCode !== 200) {
    socket.destroy();
    throw new Error(`the upstream proxy answered ${statusCode}`);
  }
  socket.unshift(head);
  return socket;
}
