import { identify, stateOf } from './identity.ts';

/** This process, in a form that any other on the host can check. */
export function thisOwner(): string {
  return JSON.stringify(identify(process.pid));
}

/** One that is stopped, as by Ctrl-Z, looks after nothing. If it resumes, it finds that it owns nothing. */
export function isOwnerAlive(owner: string): boolean {
  return stateOf(JSON.parse(owner)) === 'running';
}

/** The pieces of work that this process has in hand, by their owner strings. */
const inHand = new Set<string>();
let pieces = 0;

/**
 * Runs `work` under an owner of its own, which counts as gone once the work has ended. A commit can
 * fail and yet be made, and what it claimed must not then look busy for as long as this process lives.
 */
export async function asOwner<T>(work: (owner: string) => Promise<T>): Promise<T> {
  const owner = JSON.stringify({ ...identify(process.pid), piece: ++pieces });
  inHand.add(owner);
  return work(owner).finally(() => inHand.delete(owner));
}

export function isProcessGone(owner: string): boolean {
  const identity = JSON.parse(owner);
  if (identity.pid === process.pid && identity.piece) return !inHand.has(owner);
  return stateOf(identity) === 'gone';
}
