import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Lease } from '../../reconciler/ports.ts';
import { extendLease, takeLease } from '../../reconciler/stages/hosts.ts';
import type { Store } from '../../state/store.ts';
import { type HostProfile, hosts } from '../../state/tables/hosts.ts';
import { type Places, socketFolder } from '../system/places.ts';
import { nudgeReconcilers } from '../system/sockets.ts';

/** These are shares of the lease, counted from when the last renewal that succeeded was sent. */
const RENEW_EVERY = 1 / 6;
const TERMINATE_AT = 0.7;
const KILL_AT = 0.9;

/** After an outage the others get this long to renew, since it may have been the database's and not theirs. */
const PATIENCE = 0.5;

const TICK_MS = 100;

export interface LeaseHooks {
  /** The lease is about to end, so this host's runs must stop before another takes their issues. */
  fence(signal: 'SIGTERM' | 'SIGKILL'): void;
  /** Another host has committed, or this one has its lease again. */
  onNews(): void;
}

/** Holds a host's lease on a shared store, on a timer of its own, since a pass may be stuck. */
export class LeaseKeeper implements Lease {
  readonly #renew: () => Promise<void>;
  readonly #leaseMs: number;
  readonly #store: Store;
  #stopWatching: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #renewed = { steady: Number.NEGATIVE_INFINITY, wall: 0 };
  #troubledAt = Number.NEGATIVE_INFINITY;
  #isRenewing = false;
  #signalled: string | null = null;

  constructor(store: Store, places: Places, profile: HostProfile, leaseMs: number) {
    const folderId = folderIdOf(places);
    this.#renew = async () => {
      const wasTaken = this.#timer !== undefined;
      const isExtended = wasTaken && (await extendLease(store, profile.name, folderId, leaseMs));
      if (!isExtended) await takeLease(store, profile, folderId, leaseMs);
    };
    this.#leaseMs = leaseMs;
    this.#store = store;
    store.workAs(profile.name);
  }

  get isHeld(): boolean {
    return this.#age < TERMINATE_AT;
  }

  get mayJudgeOthers(): boolean {
    return this.isHeld && performance.now() - this.#troubledAt > PATIENCE * this.#leaseMs;
  }

  async take(hooks: LeaseHooks): Promise<void> {
    await this.#renewNow();
    this.#timer = setInterval(() => this.#tick(hooks), TICK_MS).unref();
    this.#stopWatching = this.#store.watch(hooks.onNews);
  }

  /** The lease runs on, so that a reconciler which restarts within it adopts its runs. */
  stop(): void {
    clearInterval(this.#timer);
    this.#stopWatching?.();
  }

  /** By the steady clock, or by the wall clock if that says more: the steady one stops while a machine sleeps. */
  get #age(): number {
    return (
      Math.max(performance.now() - this.#renewed.steady, Date.now() - this.#renewed.wall) / this.#leaseMs
    );
  }

  #tick(hooks: LeaseHooks): void {
    const age = this.#age;
    if (age >= 2 * RENEW_EVERY) this.#troubledAt = performance.now();
    const signal = age >= KILL_AT ? 'SIGKILL' : age >= TERMINATE_AT ? 'SIGTERM' : null;
    if (signal && signal !== this.#signalled) hooks.fence(signal);
    if (!signal && this.#signalled) hooks.onNews();
    this.#signalled = signal;
    // A failed renewal is tried again at the next tick, and the loop reports a store that is down.
    if (age >= RENEW_EVERY && !this.#isRenewing) this.#renewNow().catch(() => {});
  }

  async #renewNow(): Promise<void> {
    const sent = { steady: performance.now(), wall: Date.now() };
    this.#isRenewing = true;
    try {
      await this.#renew();
      this.#renewed = sent;
    } finally {
      this.#isRenewing = false;
    }
  }
}

/**
 * The host that a live reconciler of this state folder is, if it has `name` or none is asked for.
 * A command run beside a daemon works as that host: it neither wipes its labels nor joins as a second one.
 */
export async function hostAtWorkIn(store: Store, places: Places, name?: string): Promise<HostProfile | null> {
  if (!(await nudgeReconcilers(socketFolder(places)))) return null;
  const here = await store.read((db) =>
    hosts.select(db, 'WHERE folder_id = ? ORDER BY lease_until DESC', [folderIdOf(places)]),
  );
  return here.find((host) => name === undefined || host.name === name) ?? null;
}

function folderIdOf({ stateDir }: Places): string {
  const file = join(stateDir, 'host-id');
  if (!existsSync(file)) {
    // Linked into place, so that reconcilers which start together agree on one whole id.
    const draft = `${file}.${process.pid}`;
    writeFileSync(draft, randomUUID(), { flush: true });
    try {
      linkSync(draft, file);
    } catch (error) {
      if (!existsSync(file)) throw error;
    } finally {
      rmSync(draft);
    }
  }
  return readFileSync(file, 'utf8');
}
