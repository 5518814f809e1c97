/**
 * Whether a URL's host is a listed domain or a subdomain of one. An empty list allows all. `*.x` allows
 * only the subdomains of x, and an entry with a port allows only that port.
 */
export function isAllowedUrl(url: string, allowedDomains: readonly string[]): boolean {
  if (allowedDomains.length === 0) return true;
  // Parsers disagree on whether a backslash ends the host, and the tool may use any of them.
  if (!URL.canParse(url) || /^[^/]*\/*[^/?#]*\\/.test(url)) return false;
  const target = new URL(url);
  if (target.protocol !== 'http:' && target.protocol !== 'https:') return false;
  return allowedDomains.some((entry) => allows(entry.trim(), target));
}

/** The string values, at any depth, that are wholly an http or https URL. */
export function urlsIn(args: unknown): string[] {
  const urls = new Set<string>();
  const values = [args];
  for (const value of values) {
    if (typeof value === 'string') {
      if (isWhollyUrl(value.trim())) urls.add(value.trim());
    } else if (typeof value === 'object' && value !== null) {
      for (const member of Object.values(value)) values.push(member);
    }
  }
  return [...urls];
}

/** Clients accept a space in a path, so only one straight after the host makes it a sentence. */
function isWhollyUrl(text: string): boolean {
  return /^https?:\S+$/i.test(text) || (/^https?:[^\n]+$/i.test(text) && URL.canParse(text));
}

function allows(entry: string, target: URL): boolean {
  if (entry === '*') return true;
  const pattern = entry.replace(/^https?:\/\//i, '');
  const wildcard = pattern.startsWith('*.');
  const authority = pattern.replace(/^(\*\.)?\.?/, '').replace(/\/.*/s, '');
  if (!URL.canParse(`http://${authority}`)) return false;
  const port = /:(\d+)$/.exec(authority)?.[1];
  if (port !== undefined && port !== (target.port || (target.protocol === 'https:' ? '443' : '80')))
    return false;
  const domain = hostOf(new URL(`http://${authority}`));
  return hostOf(target).endsWith(`.${domain}`) || (!wildcard && hostOf(target) === domain);
}

function hostOf(url: URL): string {
  return url.hostname.replace(/\.$/, '');
}
