import type { RequestOptions } from 'node:https';
import { BlockList, isIP } from 'node:net';
import { unescape as percentDecoded } from 'node:querystring';
import { checkServerIdentity } from 'node:tls';
import { ReeveError } from '../../../specs/errors.ts';

/** How a request reaches its server. A proxy reads a `relayed` one, and carries a `tunnelled` one unread. */
export interface Route {
  kind: 'direct' | 'relayed' | 'tunnelled';
  /** Whom HTTP is spoken to. */
  peer: URL;
  options: RequestOptions;
  headers?: Record<string, string>;
}

/** Plain HTTP is relayed, since a stock proxy opens tunnels only to the port of HTTPS. */
export async function routeTo(url: URL, signal: AbortSignal): Promise<Route> {
  const proxy = isExempt(url) ? null : configuredProxy();
  if (!proxy) return { kind: 'direct', peer: url, options: { agent: false } };
  const peer = new URL(proxy.origin);
  const login = basicLogin('proxy-authorization', proxy);
  if (url.protocol === 'http:') {
    const options = { agent: false, path: url.origin + url.pathname + url.search, servername: nameOf(peer) };
    const headers = { host: url.host, ...login, ...basicLogin('authorization', url) };
    return { kind: 'relayed', peer, options, headers };
  }
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  const options: RequestOptions = {
    agent: new HttpsProxyAgent(peer, { headers: login, signal }),
    // Left alone, the library would hold the certificate of an IP address against the proxy's name.
    checkServerIdentity: (_, certificate) => checkServerIdentity(hostOf(url), certificate),
  };
  return { kind: 'tunnelled', peer: url, options };
}

/**
 * Only Reeve's own variable turns a proxy on. HTTPS_PROXY is often set for other programs, and must not
 * reroute a Tool's credentials unasked. The value may hold a password, so no error quotes it.
 */
export function configuredProxy(): URL | null {
  const text = process.env.REEVE_PROXY?.trim();
  if (!text) return null;
  const whole = text.includes('://') ? text : `http://${text}`;
  const proxy = URL.canParse(whole) ? new URL(whole) : null;
  if (proxy && /^https?:$/.test(proxy.protocol) && proxy.pathname === '/' && !proxy.search && !proxy.hash)
    return proxy;
  throw new ReeveError(
    'usage',
    'REEVE_PROXY is not the URL of an HTTP proxy; write http://HOST:PORT, and percent-encode any password',
  );
}

export function whyProxyRefused(status: number): string {
  return `it answered ${status}${status === 407 ? '; check the user and password in REEVE_PROXY' : ''}`;
}

function isExempt(url: URL): boolean {
  const entries = (process.env.no_proxy || process.env.NO_PROXY || '').toLowerCase().split(/[\s,]+/);
  return entries.some((entry) => entry === '*' || (entry !== '' && covers(entry, url)));
}

/** An entry is a domain with its subdomains, an address, either with a port, or a range of addresses. */
function covers(entry: string, url: URL): boolean {
  const host = hostOf(url);
  if (entry.includes('/')) return isInRange(host, entry);
  const [, name = entry, port] = /^\[(.+)\](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  const domain = name.replace(/^\*?\./, '');
  return host === domain || (!isIP(host) && host.endsWith(`.${domain}`));
}

function isInRange(host: string, range: string): boolean {
  const [start = '', bits = ''] = range.split('/');
  const version = isIP(start);
  if (!version || isIP(host) !== version) return false;
  if (!/^\d+$/.test(bits) || Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(start, Number(bits), family);
  return list.check(host, family);
}

function basicLogin(header: string, { username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { [header]: `Basic ${Buffer.from(percentDecoded(`${username}:${password}`)).toString('base64')}` };
}

function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}

/** For TLS, which would otherwise take it from the Host header. An address is no name. */
function nameOf(url: URL): string {
  return isIP(hostOf(url)) ? '' : url.hostname;
}
