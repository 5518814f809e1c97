/** The record of what a launch's proxy refused. It lies in the launch's folder, where the command cannot write. */
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { redactText } from '../../logs/redaction.ts';

const FILE = 'refused-hosts';
const MAX_REFUSED_HOSTS = 20;

interface RefusedHost {
  /** HOST:PORT, as it was asked for. */
  host: string;
  /** The entry of `isolation.network` that would allow it. */
  allow: string;
}

/** The function that it gives says whether the refusal was a new one, and within the limit. */
export function refusalRecorder(folder: string | undefined): (refusal: RefusedHost) => boolean {
  const seen = new Set<string>();
  return ({ host, allow }) => {
    if (seen.has(host) || seen.size >= MAX_REFUSED_HOSTS) return false;
    seen.add(host);
    try {
      if (folder) appendFileSync(join(folder, FILE), `${host} ${allow}\n`);
    } catch {
      // A full disk must not cost the run its network.
    }
    return true;
  };
}

/** The command chose these names, so its secrets are masked in them. */
export function refusedHostsIn(folder: string): RefusedHost[] {
  const file = join(folder, FILE);
  if (!existsSync(file)) return [];
  const lines = readFileSync(file, 'latin1').matchAll(/^(\S+) (\S+)\n/gm);
  return Array.from(lines, ([, host = '', allow = '']) => ({
    host: redactText(folder, host),
    allow: redactText(folder, allow),
  }));
}
