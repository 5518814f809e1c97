import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { codeOf, messageOf, ReeveError } from '../../../specs/errors.ts';
import { removeFile } from '../replace-file.ts';
import { coverForInherited } from './descriptors.ts';
import { EVIDENCE, markerOf } from './evidence.ts';
import { identify, type ProcessIdentity } from './identity.ts';
import { OPENING, supervisorScript } from './script.ts';

const DEFAULT_MAX_LOG_BYTES = 16 * 1024 * 1024;

export interface Launch {
  /** Holds the logs and the result; made if missing. At most one launch in a folder may be opened. */
  folder: string;
  /** An absolute path, as `findCommand` gives. */
  command: string;
  args: readonly string[];
  cwd: string;
  env: Record<string, string>;
  stdin: string;
  /** Counted from the opening of the gate. 0 means no deadline. */
  timeoutSec: number;
  graceSec: number;
  /** It is a sandbox, which gets no stray descriptor, and passes SIGTERM on to what must not get it twice. */
  isIsolated?: boolean;
  /** How much of the start of each stream is kept. */
  maxLogBytes?: number;
}

/** A supervisor that has not started its command. If this process dies first, it never will. */
export interface Gate {
  /** The supervisor's. Store it before calling `open`. */
  identity: ProcessIdentity;
  open(): void;
  abandon(): void;
  /** Resolves when the supervisor ends. Waiting on it does not keep the event loop alive. */
  exited: Promise<void>;
}

/**
 * Starts a supervisor in a session of its own, where it outlives this process. This uses plain child_process:
 * every run waits on it, and its output and result go to files, so execa would have nothing to do but load.
 */
export async function spawnGated(launch: Launch): Promise<Gate> {
  refuseNul(launch);
  const folder = resolve(launch.folder);
  let child: ChildProcess | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    child = spawnSupervisor(folder, launch);
    // A spawn that failed has no pid, and reports its cause in an event, which `once` throws.
    if (child.pid === undefined) await once(child, 'spawn');
    return gateOf(child, folder, launch);
  } catch (error) {
    child?.stdin?.destroy();
    throw launchError(launch, error);
  }
}

function spawnSupervisor(folder: string, launch: Launch): ChildProcess {
  const script = supervisorScript({
    folder,
    hasStdin: launch.stdin !== '',
    timeoutSec: launch.timeoutSec,
    graceSec: launch.graceSec,
    maxLogBytes: launch.maxLogBytes ?? DEFAULT_MAX_LOG_BYTES,
  });
  return spawn('/bin/sh', ['-c', script, 'reeve', launch.command, ...launch.args], {
    cwd: launch.cwd,
    env: launch.env,
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore', ...(launch.isIsolated ? coverForInherited() : [])],
  });
}

function gateOf(child: ChildProcess, folder: string, { stdin, isIsolated }: Launch): Gate {
  const gate = child.stdin;
  const identity = child.pid === undefined ? null : identify(child.pid);
  if (!identity || !(gate instanceof Socket)) throw new Error('its supervisor ended at once');
  child.unref();
  gate.unref();
  // A supervisor that was killed at the gate is found by `inspect`, like any other lost run.
  gate.on('error', () => {});

  // An earlier launch in this folder may have had the same pid.
  for (const name of [EVIDENCE.unstarted, EVIDENCE.drained]) removeFile(join(folder, name(identity.pid)));
  if (stdin !== '') writeFileSync(join(folder, EVIDENCE.stdin(identity.pid)), stdin, { mode: 0o600 });
  if (isIsolated) writeFileSync(join(folder, EVIDENCE.relays(identity.pid)), '');

  gate.write(`${markerOf(identity)}\n`);

  const close = (line: string) => {
    if (gate.writable) gate.end(line);
  };
  return {
    identity,
    open: () => close(OPENING),
    abandon: () => close(''),
    exited: new Promise((done) => child.once('exit', () => done())),
  };
}

/** Node's own error for this would quote the value, which may be a secret. */
function refuseNul({ command, args, env }: Launch): void {
  const variable = Object.keys(env).find((name) => env[name]?.includes('\0'));
  const argument = args.findIndex((text) => text.includes('\0'));
  if (variable === undefined && argument === -1) return;
  const place = variable === undefined ? `argument ${argument + 1}` : `variable ${variable}`;
  throw new ReeveError('refused', `cannot start ${command}: ${place} holds a NUL byte; remove it`);
}

function launchError({ command, cwd }: Launch, cause: unknown): ReeveError {
  if (cause instanceof ReeveError) return cause;
  if (codeOf(cause) === 'E2BIG') {
    const remedy = 'pass long text on stdin or in a file';
    return new ReeveError(
      'refused',
      `cannot start ${command}: its arguments or variables are too long; ${remedy}`,
    );
  }
  return new ReeveError('unavailable', `cannot start ${command} in ${cwd}: ${messageOf(cause)}`, { cause });
}
