import { procTable } from './proc-table.ts';
import { psTable } from './ps-table.ts';
import type { ProcessTable } from './table.ts';

/** Names one process for good. A pid alone does not: it is reused, within a boot and after one. */
export interface ProcessIdentity {
  boot: string;
  pid: number;
  startTime: string;
}

export const hostTable: ProcessTable = process.platform === 'linux' ? procTable : psTable;

/** The identity of a live process, or null if `pid` has ended. */
export function identify(pid: number, table = hostTable): ProcessIdentity | null {
  const entry = table.find(pid);
  if (!entry || entry.state === 'zombie') return null;
  return { boot: table.boot(), pid, startTime: entry.startTime };
}

/** A zombie, a reused pid and a process of another boot are all `gone`. `stopped` is by SIGSTOP. */
export function stateOf(identity: ProcessIdentity, table = hostTable): 'running' | 'stopped' | 'gone' {
  if (identity.boot !== table.boot()) return 'gone';
  const entry = table.find(identity.pid);
  return entry?.startTime !== identity.startTime || entry.state === 'zombie' ? 'gone' : entry.state;
}

/** The place in `leaders` of one that is this process's ancestor, or leads the session of one. -1 if none is. */
export function descendsFromAny(leaders: ProcessIdentity[], table = hostTable): number {
  if (leaders.length === 0) return -1;
  const line = new Set<number>();
  for (let entry = table.find(process.pid); entry; entry = entry.parent > 1 ? table.find(entry.parent) : null)
    line.add(entry.pid).add(entry.sid);
  return leaders.findIndex((leader) => line.has(leader.pid) && stateOf(leader, table) !== 'gone');
}
