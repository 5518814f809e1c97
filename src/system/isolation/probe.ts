import { execFile } from 'node:child_process';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { refusal } from './mounts.ts';
import { findBubblewrap, sandboxed } from './sandbox.ts';
import { EMPTY_VIEW } from './view.ts';

const TIMEOUT_MS = 10_000;
/** A success is believed for this long, so that a busy fleet does not pay for a trial at each start. */
const TRUSTED_MS = 60_000;

const REMEDY =
  'allow this user unprivileged user namespaces (on Ubuntu by an AppArmor profile for bwrap, in a container by its security options), or set isolation: false';

const TOO_OLD = [
  ['default-signal', 'install GNU coreutils 8.31 or later'],
  ['bwrap: Unknown option', 'install bubblewrap 0.5 or later'],
] as const;

let lastSuccess: { bwrap: string; at: number } | undefined;

/** Null if isolation works here, and otherwise the cause and the remedy. A system may have bubblewrap and refuse it, so it is run. */
export async function whyNoIsolation(): Promise<string | null> {
  try {
    await requireIsolation();
    return null;
  } catch (error) {
    if (error instanceof ReeveError) return error.message;
    throw error;
  }
}

/** The same, as a `refused` error. A start waits on this, so it uses plain child_process, which needs no loading. */
export async function requireIsolation(): Promise<void> {
  const bwrap = findBubblewrap();
  if (lastSuccess?.bwrap === bwrap && performance.now() - lastSuccess.at < TRUSTED_MS) return;
  const trial = { command: '/bin/sh', args: ['-c', 'echo $PPID'], cwd: '/usr', env: {}, graceSec: 0 };
  const { command, args, cwd, env } = sandboxed(trial, EMPTY_VIEW);
  const complaint = await new Promise<string | null>((resolve) => {
    execFile(
      command,
      args,
      { cwd, env, timeout: TIMEOUT_MS, killSignal: 'SIGKILL' },
      (error, stdout, stderr) =>
        resolve(
          stdout === '2\n' ? null : stderr || messageOf(error?.signal ?? error?.code ?? 'it ran nothing'),
        ),
    );
  });
  if (complaint !== null) {
    const remedy = TOO_OLD.find(([sign]) => complaint.includes(sign))?.[1] ?? REMEDY;
    throw refusal(`bubblewrap does not work here (${oneLine(complaint, 300)}); ${remedy}`);
  }
  lastSuccess = { bwrap, at: performance.now() };
}
