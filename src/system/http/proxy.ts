import type { RequestOptions } from 'node:https';
import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { basicLogin, exemptionsIn, hostOf, isExempt, proxyIn } from './proxy-setting.ts';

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
  const proxy = isExempt(url, exemptionsIn(process.env)) ? null : configuredProxy();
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
 * reroute a Tool's credentials unasked.
 */
export function configuredProxy(): URL | null {
  return proxyIn(process.env, 'REEVE_PROXY', 'usage');
}

export function whyProxyRefused(status: number): string {
  return `it answered ${status}${status === 407 ? '; check the user and password in REEVE_PROXY' : ''}`;
}

/** For TLS, which would otherwise take it from the Host header. An address is no name. */
function nameOf(url: URL): string {
  return isIP(hostOf(url)) ? '' : url.hostname;
}
