import { ForgeError, type ForgeSettings } from './forge.ts';

const REPO = /^(?!\.+\/)[\w.-]+\/(?!\.+$)[\w.-]+$/;
const SCP_LIKE = /^(?:[^@/]+@)?([^:/]+):(?!\/\/)(.+)$/;

export interface Address {
  /** The root of the API, with no slash at its end. */
  api: string;
  /** OWNER/NAME. */
  repo: string;
}

/** A URL may hold a password, so no error quotes one. */
export function addressOf({ type, url, repo, remote }: ForgeSettings): Address {
  const implied = impliedBy(remote);
  const site = webUrl(url ?? implied?.site ?? '');
  if (!site) {
    const cause =
      url === undefined ? "does not follow from the Project's repo" : 'is not an http or https URL';
    throw new ForgeError(
      'refused',
      `the forge's address ${cause}; set forge.url to one like https://git.example.com`,
    );
  }
  const name = repo ?? implied?.repo ?? '';
  if (!REPO.test(name)) {
    const cause = repo === undefined ? "does not follow from the Project's repo" : 'is malformed';
    throw new ForgeError(
      'refused',
      `the repository's name on the forge ${cause}; set forge.repo to OWNER/NAME`,
    );
  }
  return { api: type === 'github' ? githubApi(site) : under(site, '/api/v1'), repo: name };
}

/** Over HTTP a forge may live under a path. An SSH remote says nothing of that, or of the site's port. */
function impliedBy(remote: string) {
  const whole = remote.replace(SCP_LIKE, 'ssh://$1/$2');
  const url = URL.canParse(whole) ? new URL(whole) : null;
  if (!url?.hostname) return null;
  const parts = url.pathname.split('/').filter(Boolean);
  const site = webUrl(whole) ? [url.origin, ...parts.slice(0, -2)].join('/') : `https://${url.hostname}`;
  return {
    site,
    repo: parts
      .slice(-2)
      .join('/')
      .replace(/\.git$/, ''),
  };
}

function webUrl(text: string): URL | null {
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : null;
}

/** GitHub's own sites have the API on a host beside them. An Enterprise Server has it under a path. */
function githubApi(site: URL): string {
  const hosted = /^(?:(?:www|ssh|api)\.)?(github\.com|[\w-]+\.ghe\.com)$/.exec(site.hostname);
  return hosted ? `https://api.${hosted[1]}` : under(site, '/api/v3');
}

function under(site: URL, suffix: string): string {
  const path = site.pathname.replace(/\/+$/, '');
  return site.origin + (path.endsWith(suffix) ? path : path + suffix);
}
