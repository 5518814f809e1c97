import { closeSync, openSync, readdirSync, readFileSync, readSync, statSync } from 'node:fs';
import { codeOf } from '../../../specs/errors.ts';
import type { ProcessEntry, ProcessTable } from './table.ts';

/** The process has ended, or is another user's. */
const OUT_OF_SIGHT = new Set(['ENOENT', 'ESRCH', 'EACCES', 'EPERM']);

/** Positions in `/proc/<pid>/stat`, counted from the field after the program's name. */
const FIELD = { state: 0, parent: 1, group: 2, sid: 3, threads: 17, startTime: 19 };

/** On a busy machine some process is always ending. */
const MAX_LISTINGS = 4;

const statLine = Buffer.alloc(2048);
let boot: string | undefined;

/** Start times from the last scan. A reused pid has a new inode in /proc, so an entry cannot go stale. */
let lastScan = new Map<number, { inode: number; startTime: number }>();

/** The process table of Linux, read from /proc. */
export const procTable: ProcessTable = {
  boot() {
    boot ??= readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
    return boot;
  },

  find,

  /** A process that ends between the listing and its turn may leave a child that was not listed, so /proc is listed again. */
  startedSince(startTime) {
    const since = Number(startTime);
    const scan: typeof lastScan = new Map();
    const entries: ProcessEntry[] = [];
    const listed = new Set<number>();

    /** Returns whether it was alive. */
    function read(pid: number): boolean {
      listed.add(pid);
      const inode = ifInSight(() => statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.ino);
      if (!inode) return false;
      const known = lastScan.get(pid);
      if (known?.inode === inode && known.startTime < since) {
        scan.set(pid, known);
        return true;
      }
      const entry = find(pid);
      if (!entry) return false;
      scan.set(pid, { inode, startTime: Number(entry.startTime) });
      if (Number(entry.startTime) >= since) entries.push(entry);
      return entry.state !== 'zombie';
    }

    for (let listing = 0; listing < MAX_LISTINGS; listing++) {
      const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
      const wereAlive = pids.filter((pid) => !listed.has(pid)).map(read);
      if (wereAlive.every(Boolean)) break;
    }
    lastScan = scan;
    return entries;
  },

  carrying(pids, variable) {
    return pids.filter((pid) =>
      ifInSight(() => readFileSync(`/proc/${pid}/environ`, 'latin1').split('\0').includes(variable)),
    );
  },
};

function find(pid: number): ProcessEntry | null {
  const line = ifInSight(() => readStat(pid));
  if (!line) return null;
  // The program's name is in brackets, and may itself hold brackets and spaces.
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
  return {
    pid,
    parent: Number(fields[FIELD.parent]),
    group: Number(fields[FIELD.group]),
    sid: Number(fields[FIELD.sid]),
    startTime: String(fields[FIELD.startTime]),
    state: stateFrom(fields[FIELD.state], Number(fields[FIELD.threads])),
  };
}

function stateFrom(letter: string | undefined, threads: number): ProcessEntry['state'] {
  // A process whose first thread has ended shows as a zombie while its other threads work on.
  if (letter === 'Z' || letter === 'X') return threads > 1 ? 'running' : 'zombie';
  return letter === 'T' ? 'stopped' : 'running';
}

function readStat(pid: number): string {
  const fd = openSync(`/proc/${pid}/stat`, 'r');
  try {
    return statLine.toString('latin1', 0, readSync(fd, statLine));
  } finally {
    closeSync(fd);
  }
}

function ifInSight<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (OUT_OF_SIGHT.has(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}
