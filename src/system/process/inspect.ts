import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../../specs/errors.ts';
import { DRAIN_SEC, EVIDENCE } from './evidence.ts';
import { hostTable, type ProcessIdentity, stateOf } from './identity.ts';
import { membersOf, remember } from './members.ts';
import type { ProcessTable } from './table.ts';

/**
 * - `alive`: the command may still be running under its supervisor, or its last output is being written.
 * - `unstarted`: the gate closed without opening, so the command never ran.
 * - `lingering`: the command has ended, or its supervisor was lost, but processes of the run remain.
 * - `gone`: none remain.
 */
export type LaunchState = 'alive' | 'unstarted' | 'lingering' | 'gone';

export interface Exit {
  /** Null if no status was recorded. A command that a signal ended has 128 plus the signal's number. */
  exitCode: number | null;
  timedOut: boolean;
  /** Epoch milliseconds. */
  endedAt: number | null;
}

/** A `recent` view is asked first. It can show that nothing is left, since what has no process cannot get one. */
export function inspect(
  folder: string,
  identity: ProcessIdentity,
  table = hostTable,
  recent?: ProcessTable,
): LaunchState {
  if (stateOf(identity, table) !== 'gone') {
    const endedAt = writtenAt(join(folder, EVIDENCE.exit));
    return endedAt === null || Math.abs(Date.now() - endedAt) < DRAIN_SEC * 1000 ? 'alive' : 'lingering';
  }
  if (existsSync(join(folder, EVIDENCE.unstarted(identity.pid)))) return 'unstarted';
  const isEmptyIn = (view: ProcessTable) =>
    membersOf(folder, identity, view).every(({ pid }) => pid === process.pid);
  return (recent && isEmptyIn(recent)) || isEmptyIn(table) ? 'gone' : 'lingering';
}

/**
 * Signals every process proven to be the run's, except the caller. One that forks at that very moment may
 * be missed, so repeat SIGKILL until `inspect` says `gone`.
 */
export function signalAll(
  folder: string,
  identity: ProcessIdentity,
  signal: 'SIGTERM' | 'SIGKILL',
  table = hostTable,
): void {
  const members = membersOf(folder, identity, table);
  remember(folder, identity, members);
  // A signal to a group also reaches children born since the scan.
  const callersGroup = members.find(({ pid }) => pid === process.pid)?.group;
  const isRelayed = signal === 'SIGTERM' && existsSync(join(folder, EVIDENCE.relays(identity.pid)));
  const targets = new Set(
    members
      .filter(({ pid, group }) => pid !== process.pid && (!isRelayed || group === identity.pid))
      .map(({ pid, group }) => (group === identity.pid && group !== callersGroup ? -group : pid)),
  );
  const anyStopped = members.some(({ state }) => state === 'stopped');
  for (const target of targets) {
    send(target, signal);
    // A stopped process cannot act on SIGTERM.
    if (anyStopped) send(target, 'SIGCONT');
  }
}

export function readExit(folder: string): Exit {
  const file = join(folder, EVIDENCE.exit);
  const exitedAt = writtenAt(file);
  const timedOutAt = writtenAt(join(folder, EVIDENCE.timeout));
  const status = exitedAt === null ? '' : readFileSync(file, 'latin1');
  const exitCode = /^\d+\n$/.test(status) ? Number(status) : null;
  return { exitCode, timedOut: timedOutAt !== null, endedAt: exitCode === null ? timedOutAt : exitedAt };
}

/** Why `readExit` found no status. */
export function whyNoStatus(folder: string): string {
  if (!existsSync(folder)) return `its folder was deleted, and its exit status with it (${folder})`;
  return existsSync(join(folder, EVIDENCE.exit))
    ? 'its exit status was not written, as happens on a full disk'
    : 'its process was lost, and left no exit status';
}

function writtenAt(file: string): number | null {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats ? Math.round(stats.mtimeMs) : null;
}

function send(target: number, signal: NodeJS.Signals): void {
  try {
    process.kill(target, signal);
  } catch (error) {
    // It has just ended, or it became another user's and keeps the run `lingering` until it does end.
    if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
  }
}
