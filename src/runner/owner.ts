import { identify, stateOf } from './process/identity.ts';

/** This process, in a form that any other on the host can check. */
export function thisOwner(): string {
  return JSON.stringify(identify(process.pid));
}

/** One that is stopped, as by Ctrl-Z, looks after nothing. If it resumes, it finds that it owns nothing. */
export function isOwnerAlive(owner: string): boolean {
  return stateOf(JSON.parse(owner)) === 'running';
}

export function isProcessGone(owner: string): boolean {
  return stateOf(JSON.parse(owner)) === 'gone';
}
