import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';

const MAX_LISTED = 20;

export interface Unfollowed {
  path: string;
  what: 'a symbolic link' | 'a submodule' | 'not a regular file';
}

/** Following these would read what the revision does not hold; skipping them would prune what they declare. */
export function refuseUnfollowed(entries: Unfollowed[]): void {
  if (entries.length === 0) return;
  const lines = entries.slice(0, MAX_LISTED).map(({ path, what }) => `${oneLine(path)} is ${what}`);
  if (entries.length > MAX_LISTED) lines.push(`and ${entries.length - MAX_LISTED} more`);
  throw new ReeveError(
    'refused',
    `${lines.join(',\n')}. Reeve reads only regular files: put the real files there, or move it out of the specs folder.`,
  );
}
