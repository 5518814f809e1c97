import { isAbsolute, join } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import type { Remote, RemoteAddress } from '../system/places.ts';
import { runGit } from './git-process.ts';
import { folderName, parseRemote } from './remote-address.ts';

/** The settings of a configuration file in a commit, such as `.gitmodules`. None if it is absent or broken. */
export async function settingsIn(gitDir: string, commit: string, file: string): Promise<Map<string, string>> {
  const { stdout } = await runGit(gitDir, ['config', '--list', '-z', `--blob=${commit}:${file}`]);
  const entries = stdout.toString().split('\0');
  return new Map(entries.map((entry) => [entry.split('\n', 1)[0] ?? '', entry.replace(/^.*\n?/, '')]));
}

/** Where the submodule at `path` comes from, or else why it is not to be fetched. */
export function addressOf(
  path: string,
  modules: Map<string, string>,
  parent: Remote,
): RemoteAddress | string {
  const key = [...modules].find(([name, value]) => name.endsWith('.path') && value === path)?.[0];
  const setting = (name: string) => key && modules.get(key.replace(/path$/, name));
  const written = setting('url');
  if (!written) return '.gitmodules gives no URL for it';
  if (setting('update') === 'none') return '.gitmodules has update = none for it';
  const url = /^\.\.?\//.test(written) ? relativeTo(parent.url, written) : written;
  try {
    const address = parseRemote(url, parent.cacheDir) ?? (isAbsolute(url) ? { url } : null);
    if (address && (!isAbsolute(address.url) || isAbsolute(parent.url))) return address;
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
  }
  return 'its URL in .gitmodules is not an https, ssh or git one';
}

/** As in git, the parent's URL counts as a folder. */
function relativeTo(base: string, way: string): string {
  let url = `${base.replace(/\/+$/, '')}/`;
  for (const step of way.split('/')) {
    if (step === '..') url = url.replace(/[^/:]+\/$/, '');
    else if (step && step !== '.') url += `${step}/`;
  }
  return url.slice(0, -1);
}

/** A submodule is a remote with a cache of its own, inside the source's. The source's login stays with its host. */
export function submoduleRemote(source: Remote, { url, login }: RemoteAddress): Remote {
  const isSameHost = source.login && URL.canParse(url) && new URL(url).origin === new URL(source.url).origin;
  const cacheDir = join(source.cacheDir, 'modules', folderName({ url }));
  return { ...source, url, login: login ?? (isSameHost ? source.login : undefined), cacheDir };
}
