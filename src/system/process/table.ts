/** One process, as the operating system lists it. */
export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  /** The session's id, or the group's where the system does not show sessions. */
  sid: number;
  /** A whole number that grows with time. Comparable only within one boot and one table. */
  startTime: string;
  state: 'running' | 'stopped' | 'zombie';
}

/** A view of this host's processes. A view that cannot be had throws: it is never taken for empty. */
export interface ProcessTable {
  boot(): string;
  find(pid: number): ProcessEntry | null;
  /** Every process that started at `startTime` or later. */
  startedSince(startTime: string): ProcessEntry[];
  /** Those of `pids` whose program was started with `variable` (`NAME=value`) in its environment. */
  carrying(pids: number[], variable: string): number[];
}

/** A view that repeats its last scan until this turn of the event loop ends, so that runs which end together share one. */
export function sharingScans(table: ProcessTable): ProcessTable {
  let last: { since: number; entries: ProcessEntry[] } | undefined;
  return {
    ...table,
    startedSince(startTime) {
      const since = Number(startTime);
      if (!last || since < last.since) {
        last = { since, entries: table.startedSince(startTime) };
        process.nextTick(() => {
          last = undefined;
        });
      }
      return last.entries.filter((entry) => Number(entry.startTime) >= since);
    },
  };
}
