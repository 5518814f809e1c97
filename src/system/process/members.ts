import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { EVIDENCE, MARKER_VARIABLE, markerOf } from './evidence.ts';
import type { ProcessIdentity } from './identity.ts';
import type { ProcessEntry, ProcessTable } from './table.ts';

/**
 * The live processes proven to be a run's, the calling process included if it is one.
 *
 * Proof starts from the supervisor, a remembered process, or the launch's marker in an environment, and
 * spreads to children and to the groups and sessions that members lead. The supervisor's pid is no proof
 * by itself: once its session is empty, a stranger may get that pid, lead a session and exit.
 */
export function membersOf(folder: string, identity: ProcessIdentity, table: ProcessTable): ProcessEntry[] {
  if (identity.boot !== table.boot()) return [];
  const candidates = table.startedSince(identity.startTime);
  const known = new Set([keyOf(identity), ...recall(folder, identity)]);
  const marked = new Set(
    table.carrying(strays(candidates, identity), `${MARKER_VARIABLE}=${markerOf(identity)}`),
  );

  const members = new Set(candidates.filter((entry) => known.has(keyOf(entry)) || marked.has(entry.pid)));
  // Iterating a set also visits what is added on the way.
  for (const member of members) {
    const inRunSession = member.sid === identity.pid;
    for (const entry of candidates) {
      const follows = entry.parent === member.pid || entry.group === member.pid || entry.sid === member.pid;
      if (follows || (inRunSession && entry.sid === identity.pid)) members.add(entry);
    }
  }
  return [...members].filter((member) => member.state !== 'zombie');
}

/** Records members, since the tree stops showing a process as the run's once its parent is killed. */
export function remember(folder: string, identity: ProcessIdentity, members: ProcessEntry[]): void {
  const known = new Set(recall(folder, identity));
  const lines = members.map(keyOf).filter((key) => !known.has(key));
  try {
    if (lines.length > 0)
      appendFileSync(join(folder, EVIDENCE.members(identity.pid)), `${lines.join('\n')}\n`);
  } catch {
    // A deleted folder or a full disk must not keep a run from being stopped.
  }
}

function recall(folder: string, identity: ProcessIdentity): string[] {
  const file = join(folder, EVIDENCE.members(identity.pid));
  return existsSync(file) ? readFileSync(file, 'latin1').split('\n') : [];
}

/** The processes whose environment is worth reading: the rest are the run's only if their parent is. */
function strays(candidates: ProcessEntry[], identity: ProcessIdentity): number[] {
  const byPid = new Map(candidates.map((entry) => [entry.pid, entry]));
  return candidates
    .filter((entry) => entry.sid === identity.pid || byPid.get(entry.parent)?.sid !== entry.sid)
    .map((entry) => entry.pid);
}

function keyOf({ pid, startTime }: Pick<ProcessIdentity, 'pid' | 'startTime'>): string {
  return `${pid} ${startTime}`;
}
