import { BlockList, isIP } from 'node:net';

/** Where a connection is to go. The host is in its one spelling: a name in lower case, or a bare address. */
export interface Target {
  host: string;
  port: number;
}

export const LOOPBACK = ['127.0.0.1', '::1'];

/** From IANA's registries of special-purpose addresses, with multicast, and the address of Azure's host agent. */
const SPECIAL_V4 = `0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 168.63.129.16/32 169.254.0.0/16 172.16.0.0/12
  192.0.0.0/24 192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3`;
/** All that lies outside 2000::/3, and inside it Teredo and its neighbours, documentation and 6to4. */
const SPECIAL_V6 = '::/3 4000::/2 8000::/1 2001::/23 2001:db8::/32 2002::/16 3fff::/20';

const MAPPED = /^::ffff:(?<high>[\da-f]+):(?<low>[\da-f]+)$/;
/** On a network with IPv6 alone, every IPv4 server has an address of this form. */
const NAT64 = /^64:ff9b::(?<high>[\da-f]+):(?<low>[\da-f]+)$/;

const NAME = /^(?=.{1,253}$)[a-z\d_-]+(\.[a-z\d_-]+)*$/;
const AUTHORITY = /^(?<host>\[[^\]]+\]|[^:/?#@\\\s]+)(?::(?<port>\d{1,5}))?$/;

/** Reads HOST:PORT as a request or a list gives it. Null if it is anything else. */
export function parseTarget(authority: string, defaultPort?: number): Target | null {
  const parts = AUTHORITY.exec(authority)?.groups;
  const host = parts?.host && canonicalHost(parts.host);
  const port = Number(parts?.port ?? defaultPort);
  return host && port >= 1 && port <= 65_535 ? { host, port } : null;
}

/** `0x7f.1`, `2130706433` and `::ffff:7f00:1` are all 127.0.0.1. */
export function canonicalHost(text: string): string | null {
  const url = `http://${isIP(text) === 6 ? `[${text}]` : text}`;
  if (!URL.canParse(url)) return null;
  const host = new URL(url).hostname.replace(/^\[|\]$|\.$/g, '');
  return embeddedV4(host, MAPPED) ?? (isIP(host) || NAME.test(host) ? host : null);
}

export function authorityOf({ host, port }: Target): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

export function isLoopback(address: string): boolean {
  return address === '::1' || (isIP(address) === 4 && address.startsWith('127.'));
}

/** Whether a canonical address is anything but that of a server on the internet. */
export function isSpecial(address: string): boolean {
  const plain = embeddedV4(address, NAT64) ?? address;
  const [family, ranges] =
    isIP(plain) === 4 ? (['ipv4', SPECIAL_V4] as const) : (['ipv6', SPECIAL_V6] as const);
  const list = new BlockList();
  for (const range of ranges.split(/\s+/)) {
    const [start = '', bits] = range.split('/');
    list.addSubnet(start, Number(bits), family);
  }
  return list.check(plain, family);
}

function embeddedV4(address: string, form: RegExp): string | null {
  const { high, low } = form.exec(address)?.groups ?? {};
  if (!high || !low) return null;
  const halves = [high, low].map((half) => Number.parseInt(half, 16));
  return halves.flatMap((half) => [half >> 8, half & 0xff]).join('.');
}
