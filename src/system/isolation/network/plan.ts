/** What a launch tells its proxy, which is a program of its own. */
import type { Target } from './addresses.ts';
import type { Upstream } from './dialer.ts';

/** Holds the plan as JSON. Unlike an argument, it is hidden from other users, and the plan may hold a password. */
export const PLAN_VARIABLE = 'REEVE_NETWORK';

/** The command's variables wait behind this prefix, so that none of them acts on the proxy. */
export const INSIDE_PREFIX = 'REEVE_INSIDE_';

/** The descriptor over which the listening sockets leave the sandbox. */
export const CHANNEL_FD = 3;

export interface Plan {
  entries: readonly string[];
  /** Where to listen inside: the proxy's own port, and then each listed port of loopback. */
  doors: Target[];
  upstream?: Upstream | undefined;
  caFile?: string | undefined;
  /** Where refusals are recorded. With none, they are said on standard error. */
  recordIn?: string | undefined;
}
