import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { join } from 'node:path';

/** The system's own limit. */
const MAX_LINKS = 40;

export interface Link {
  path: string;
  target: string;
}

export interface Trace {
  /** Where the path leads, as far as it exists. */
  real: string;
  /** Those that were followed on the way, each by its own real place. */
  links: Link[];
  exists: boolean;
}

/** Follows a path as the system would, and notes each link. */
export function trace(path: string): Trace {
  const links: Link[] = [];
  const ahead = path.split('/');
  let real = '/';
  for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
    if (name === '') continue;
    const next = join(real, name);
    const stats = entryAt(next);
    if (!stats || links.length > MAX_LINKS) return { real: join(next, ...ahead), links, exists: false };
    if (stats.isSymbolicLink()) {
      const link = linkAt(next);
      links.push(link);
      ahead.unshift(...link.target.split('/'));
      if (link.target.startsWith('/')) real = '/';
    } else {
      real = next;
    }
  }
  return { real, links, exists: true };
}

/** A link that has just been replaced leads to itself, and so is looked at again. */
export function linkAt(path: string): Link {
  try {
    return { path, target: readlinkSync(path) };
  } catch {
    return { path, target: path };
  }
}

/** What this user cannot look at is as good as absent, since a command could not either. */
export function entryAt(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
