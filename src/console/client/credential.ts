import { Cell } from './cell.ts';
import { recall, remember } from './storage.ts';

export const credential = new Cell({ token: recall('token'), wasRefused: false });

/** Takes a token, or the whole link that Reeve printed. */
export function signIn(text: string): void {
  const token = new URLSearchParams(text.trim().split('#')[1]).get('token') ?? text.trim();
  // Anything else could not be sent in a header, and would look like a server that is down.
  if (/^[!-~]+$/.test(token)) keep(token, false);
  else keep(null, true);
}

export function signOut(): void {
  keep(null, false);
}

/** A late refusal of an earlier token leaves the present one alone. */
export function noteRefusal(token: string | null): void {
  if (token === credential.value.token) keep(null, true);
}

function keep(token: string | null, wasRefused: boolean): void {
  remember('token', token);
  credential.set({ token, wasRefused });
}
