import { isIP } from 'node:net';
import {
  authorityOf,
  canonicalHost,
  isLoopback,
  isSpecial,
  LOOPBACK,
  parseTarget,
  type Target,
} from './addresses.ts';

/** What an entry with no port opens. */
const WEB_PORTS = [80, 443];

export type Resolver = (name: string) => Promise<string[]>;

/** A connection that the list does not allow. `entry` is what the list lacks. */
export class NotListed extends Error {
  readonly target: Target;
  readonly entry: string;

  constructor(target: Target, address?: string) {
    const entry = entryFor({ ...target, host: address ?? target.host });
    const why = address
      ? `it resolves to ${address}, which is neither public nor listed`
      : 'it is not listed';
    super(
      `Reeve refused ${authorityOf(target)}: ${why}. An operator can add ${entry} to the agent's isolation.network.`,
    );
    this.target = target;
    this.entry = entry;
  }
}

/** The entries of `isolation.network`. */
export class AllowList {
  readonly #open: Target[];

  constructor(entries: readonly string[]) {
    this.#open = entries.flatMap(targetsOf);
  }

  /** Whether this entry would open nothing more. */
  covers(entry: string): boolean {
    return targetsOf(entry).every((target) => this.#has(target));
  }

  /** The ports of this machine that are listed. */
  loopback(): Target[] {
    const listed = this.#open.filter(({ host }) => isLoopback(host));
    return [...new Map(listed.map((target) => [authorityOf(target), target])).values()];
  }

  /**
   * The addresses that a connection may go to; throws `NotListed` if there is none. A name that is not listed
   * is not resolved either, since the question alone would carry words out.
   */
  async addressesOf(target: Target, resolve: Resolver): Promise<string[]> {
    const { host, port } = target;
    const isListed = (candidate: string) => this.#has({ host: candidate, port });
    if (host === 'localhost' || isIP(host)) {
      const listed = meaningsOf(host).filter(isListed);
      if (listed.length === 0) throw new NotListed(target);
      return listed;
    }
    if (!isListed(host)) throw new NotListed(target);
    const found = (await resolve(host)).flatMap((address) => canonicalHost(address) ?? []);
    const allowed = found.filter((address) => !isSpecial(address) || isListed(address));
    if (allowed.length === 0 && found.length > 0) throw new NotListed(target, found[0]);
    return allowed;
  }

  #has({ host, port }: Target): boolean {
    const covers = (pattern: string) =>
      pattern.startsWith('*.') ? host.endsWith(pattern.slice(1)) : pattern === host;
    return this.#open.some((entry) => entry.port === port && covers(entry.host));
  }
}

function targetsOf(entry: string): Target[] {
  const wildcard = entry.startsWith('*.') ? '*.' : '';
  return WEB_PORTS.flatMap((port) => parseTarget(entry.slice(wildcard.length), port) ?? []).flatMap(
    ({ host, port }) => meaningsOf(wildcard + host).map((meaning) => ({ host: meaning, port })),
  );
}

function meaningsOf(host: string): string[] {
  return host === 'localhost' ? LOOPBACK : [host];
}

function entryFor(target: Target): string {
  return WEB_PORTS.includes(target.port) ? authorityOf(target).replace(/:\d+$/, '') : authorityOf(target);
}
