import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

/** What a host offers. */
export interface HostProfile {
  name: string;
  labels: Record<string, string>;
  /** The most runs that it takes at once. Null leaves that to the Fleet. */
  capacity: number | null;
}

/** A machine and state folder that takes work from a shared store. An embedded store has no such rows. */
export interface Host extends HostProfile {
  seq: number;
  /** Identifies its state folder, so that two machines cannot pass for one by sharing a name. */
  folderId: string;
  /** It takes no new work. */
  draining: boolean;
  /** Until then its runs and calls are its own business. */
  leaseUntil: number;
  joinedAt: number;
}

export const hosts = new Table<Host>('hosts', {
  noun: 'host',
  key: 'name',
  json: ['labels'],
  flags: ['draining'],
});

export function liveHosts(sql: Sql, now: number): Promise<Host[]> {
  return hosts.select(sql, 'WHERE lease_until > ? ORDER BY name', [now]);
}
