/** How the variables that name a proxy, and what is exempt from it, are read. */
import { BlockList, isIP } from 'node:net';
import { unescape as percentDecoded } from 'node:querystring';
import { ReeveError } from '../../../specs/errors.ts';

/** The value may hold a password, so no error quotes it. */
export function proxyIn(env: NodeJS.ProcessEnv, variable: string, kind: 'usage' | 'refused'): URL | null {
  const text = env[variable]?.trim();
  if (!text) return null;
  const whole = text.includes('://') ? text : `http://${text}`;
  const proxy = URL.canParse(whole) ? new URL(whole) : null;
  if (proxy && /^https?:$/.test(proxy.protocol) && proxy.pathname === '/' && !proxy.search && !proxy.hash)
    return proxy;
  throw new ReeveError(
    kind,
    `${variable} is not the URL of an HTTP proxy; write http://HOST:PORT, and percent-encode any password`,
  );
}

export function exemptionsIn(env: NodeJS.ProcessEnv): string {
  return env.no_proxy || env.NO_PROXY || '';
}

export function isExempt(url: URL, exemptions: string): boolean {
  const entries = exemptions.toLowerCase().split(/[\s,]+/);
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

export function basicLogin(header: string, { username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { [header]: `Basic ${Buffer.from(percentDecoded(`${username}:${password}`)).toString('base64')}` };
}

export function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}
