import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ReeveError } from '../../specs/errors.ts';
import type { RemoteAddress } from '../system/places.ts';

const SCHEMES = ['https', 'http', 'ssh', 'git', 'file'];
const SCP_STYLE = /^(\w[\w.-]*@)?(\w[\w.-]*|\[[\da-f:]+\]):(?!-)[^@]+$/i;

/** The remote that `--repo` names, or null for a working folder. No error repeats the text, which may hold a token. */
export function parseRemote(repo: string, stateDir: string | undefined): RemoteAddress | null {
  if (/^[\w+.-]+::/.test(repo)) throw refusal('names a remote helper, such as ext::, which can run commands');
  const scheme = /^\s*([a-z][a-z\d+.-]*):\/\//i.exec(repo)?.[1]?.toLowerCase();
  if (scheme) return parseUrl(repo.trim(), scheme);

  const path = resolve(repo);
  const address = { url: path };
  if (existsSync(path)) {
    return ['HEAD', 'objects', 'refs'].every((name) => existsSync(join(path, name))) ? address : null;
  }
  if (SCP_STYLE.test(repo)) return { url: repo };
  if (/^[^/]*:.*@|^[^/]*@[^/]*:/.test(repo)) throw refusal('is not a valid address');
  // A bare repository that is out of reach is still the source, and work goes on without it.
  const cache = cacheFolder(stateDir ?? defaultStateFolder(address), address);
  return path.endsWith('.git') || existsSync(dirname(cache)) ? address : null;
}

function parseUrl(text: string, scheme: string): RemoteAddress {
  if (!SCHEMES.includes(scheme)) throw refusal(`does not take ${scheme}:// URLs`);
  try {
    const url = new URL(text);
    if (url.search || url.hash) throw refusal('has a ? or # part. Name a branch with --ref');
    if (scheme === 'file') return { url: resolve(fileURLToPath(url)) };
    // A slash in a password ends the host early, and leaves the rest of the password in the path.
    if (!url.hostname || (!url.username && url.pathname.includes('@'))) throw new TypeError('no host');
    const login = { username: decodeURIComponent(url.username), password: decodeURIComponent(url.password) };
    if ([url.hostname, login.username].some((part) => part.startsWith('-'))) throw new TypeError('an option');
    if (/\p{Cc}/u.test(login.username + login.password)) throw new TypeError('a control character');
    if (!scheme.startsWith('http')) {
      if (login.password) throw refusal('has a password, which ssh cannot use');
      return { url: url.href };
    }
    url.username = url.password = '';
    return login.username || login.password ? { url: url.href, login: () => login } : { url: url.href };
  } catch (error) {
    if (error instanceof ReeveError) throw error;
    throw refusal('is not a valid URL. Percent-encode any special character in a password');
  }
}

function refusal(cause: string): ReeveError {
  return new ReeveError('usage', `--repo ${cause}. It takes a folder, or an https, ssh or file URL.`);
}

/** Git's rules for a ref's name, which also keep it from being read as an option, a refspec or a pattern. */
export function checkRefName(flag: string, name: string): void {
  if (!/^$|^[-+/.]|[\p{Cc} ~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(\/|$)|[/.]$|^@$/u.test(name)) return;
  throw new ReeveError('usage', `${flag} ${JSON.stringify(name)} is not a name that git allows. Check it.`);
}

/**
 * Depends on neither the ref, the credential nor XDG_STATE_HOME, which cron does not set: another
 * folder would mean an empty store, and finished work run again.
 */
export function defaultStateFolder(address: RemoteAddress): string {
  return join(stateHome(), folderName(address));
}

export function stateHome(): string {
  return join(homedir(), '.local', 'state', 'reeve');
}

export function cacheFolder(stateDir: string, address: RemoteAddress): string {
  return join(stateDir, 'remotes', folderName(address), 'cache.git');
}

export function folderName({ url }: RemoteAddress): string {
  const plain = url.replace(/(\/?\.git)?\/*$/, '');
  const name = /[\w-]{0,30}$/.exec(plain)?.[0] || 'repo';
  return `${name}-${createHash('sha256').update(plain).digest('hex').slice(0, 10)}`;
}
