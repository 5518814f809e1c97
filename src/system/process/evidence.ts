import type { ProcessIdentity } from './identity.ts';

/**
 * What a launch leaves in its folder. A launch that never started may be followed by another in the same
 * folder, so whatever can exist before the gate opens is named by the supervisor's pid, or is an empty log.
 */
export const EVIDENCE = {
  /** The command's exit status. It counts only once it ends in a newline. */
  exit: 'exit',
  /** Exists once the deadline has passed. Last written when the run was last signalled for it. */
  timeout: 'timeout',
  /** The command has ended, or will never start, and its logs are complete. */
  drained: (pid: number | '$$') => `drained.${pid}`,
  /** Exists if the command passes its group's SIGTERM on to processes outside that group. */
  relays: (pid: number) => `relays.${pid}`,
  stdin: (pid: number | '$$') => `stdin.${pid}`,
  /** The gate closed without opening: the command never ran. */
  unstarted: (pid: number | '$$') => `unstarted.${pid}`,
  /** Processes once proven to be the run's, a `<pid> <start time>` a line. */
  members: (pid: number) => `members.${pid}`,
};

/** Inherited by everything that a run starts, and so marks descendants that the tree no longer shows. */
export const MARKER_VARIABLE = 'REEVE_LAUNCH';

export function markerOf({ boot, pid, startTime }: ProcessIdentity): string {
  return `${boot}.${pid}.${startTime}`;
}

/** How long output may take to reach the logs after the command's end, however short the grace. */
export const DRAIN_SEC = 1;
