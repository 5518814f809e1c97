import { posix } from 'node:path';
import type { Isolation } from '../../../specs/kinds/isolation.ts';
import { AllowList } from '../../system/isolation/network/allow-list.ts';
import { SYSTEM_VEILED } from '../../system/isolation/programs.ts';
import { type Access, accessAt, EMPTY_VIEW, type View } from '../../system/isolation/view.ts';

/** An Agent's spec, or the Fleet's defaults. */
export interface Confined {
  adapter?: { cwd?: string };
  isolation?: Isolation | false;
}

/** A plan may be made on another machine, so these two stand for folders that it cannot know. */
const REPOSITORY = `${'/?'.repeat(32)}/repository`;
const HOME = `${'/?'.repeat(32)}/home`;

/** How a change at `field`, in or under `isolation`, loosens it. `false` stands for none, and null for a new agent. */
export function isolationEffect(field: string, before: Confined | null, after: Confined): string | null {
  if (!after.isolation) return before ? 'is no longer isolated' : 'is not isolated, though other agents are';
  if (before && !before.isolation) return null;
  if (field === 'isolation.network') {
    const had = new AllowList((before?.isolation || undefined)?.network ?? []);
    return after.isolation.network.every((entry) => had.covers(entry)) ? null : 'may reach more hosts';
  }
  const own = field === 'isolation.read' ? 'read' : 'write';
  // The other list is left as it was, so that a change is laid to the list that makes it.
  const isolation = {
    ...after.isolation,
    read: [],
    write: [],
    ...before?.isolation,
    [own]: after.isolation[own],
  };
  const alone = { ...after, isolation };
  const access = (['write', 'read'] as const).find(
    (each) => opensPaths(each, before, after) && opensPaths(each, before, alone),
  );
  return access ? `may ${access} more files` : null;
}

/**
 * Whether some path gains this access. A path that is dropped can do that too: one under `read` keeps its part
 * of a writable folder from being written.
 */
function opensPaths(access: Access, before: Confined | null, after: Confined): boolean {
  const [old, next] = [viewOf(before, after), viewOf(after, after)];
  const paths = [old, next].flatMap(({ read, write }) => [...read, ...write]);
  return paths.some(
    (path) => accessAt(next, path) === access && ![access, 'write'].includes(accessAt(old, path)),
  );
}

/** Both views get the same working folder, whose change is called out by itself. */
function viewOf(spec: Confined | null, after: Confined): View {
  const { read = [], write = [] } = spec?.isolation || {};
  const cwd = resolved(after.adapter?.cwd ?? '.');
  // An operator's home is shown only where it is named, however that is spelt.
  const named = after.isolation ? [...after.isolation.read, ...after.isolation.write] : [];
  const homes = named.flatMap((path) => /^\/(root|(home|Users)\/[^/]+)/.exec(path)?.[0] ?? []);
  return {
    ...EMPTY_VIEW,
    read: read.map(resolved),
    write: [...write.map(resolved), cwd],
    veiled: [...SYSTEM_VEILED, HOME, ...homes],
  };
}

function resolved(path: string): string {
  return posix.resolve(REPOSITORY, path.replace(/^~(?=\/|$)/, HOME));
}
