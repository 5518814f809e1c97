import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Call } from '../../../state/tables/calls.ts';
import { rememberSecrets } from '../../system/logs/index.ts';
import type { Places } from '../../system/places.ts';
import { findCommand } from '../../system/process/find-command.ts';
import { type ProcessIdentity, stateOf } from '../../system/process/identity.ts';
import { inspect, signalAll } from '../../system/process/inspect.ts';
import { type Gate, spawnGated } from '../../system/process/supervisor.ts';
import { attemptName, traceParent } from '../../system/trace-ids.ts';
import { MAX_READ_BYTES } from './reporting.ts';
import { argumentsOf, environmentOf, type Setting } from './setting.ts';

const GRACE_SEC = 2;
/** How long past its own deadline a supervisor may live before it is taken for stuck. */
const OVERDUE_SEC = GRACE_SEC + 5;
const MAX_POLL_MS = 200;

export function callFolder({ stateDir }: Places, call: Call, name: string | number): string {
  return join(stateDir, 'calls', call.id, String(name));
}

/** Puts one of a Tool's programs under a supervisor, with its gate shut. */
export async function launchFor(
  { places, spec, workspace, issue }: Setting,
  call: Call,
  launch: { folder: string; commandLine: string[]; env?: Record<string, string> },
): Promise<Gate> {
  const [program = '', ...args] = launch.commandLine;
  const { env, secrets } = environmentOf(places, spec);
  const command = findCommand(program, { cwd: places.repoDir, path: env.PATH });
  mkdirSync(workspace, { recursive: true });
  rememberSecrets(launch.folder, secrets);
  return spawnGated({
    folder: launch.folder,
    command,
    args,
    cwd: places.repoDir,
    env: {
      ...traceParent('TRACEPARENT', call.jobId, attemptName(call)),
      ...env,
      ...launch.env,
      REEVE_JOB_ID: call.jobId,
      REEVE_RUN_ID: call.runId ?? '',
      REEVE_STEP_ID: call.stepId ?? '',
      REEVE_CALL_ID: call.id,
      REEVE_IDEMPOTENCY_KEY: call.idempotencyKey,
      REEVE_WORKSPACE: workspace,
      REEVE_ISSUE: issue ?? '',
    },
    // Without a line end, the `read` of a shell script reports failure.
    stdin: `${argumentsOf(places, call)}\n`,
    timeoutSec: spec.timeoutSec,
    graceSec: GRACE_SEC,
    maxLogBytes: MAX_READ_BYTES,
  });
}

/** Waits until no process of a launch remains, and kills those that outlast their supervisor. */
export async function seeOut(
  folder: string,
  launch: { identity: ProcessIdentity; timeoutSec: number; exited?: Promise<void> },
): Promise<'gone' | 'unstarted'> {
  const { identity, timeoutSec, exited } = launch;
  const overdueAt = performance.now() + (timeoutSec + OVERDUE_SEC) * 1000;
  let wake = () => {};
  void exited?.then(() => wake());
  for (let delay = 10; ; delay = Math.min(2 * delay, MAX_POLL_MS)) {
    const state = inspect(folder, identity);
    if (state === 'gone' || state === 'unstarted') return state;
    const isOrphaned = state === 'lingering' && stateOf(identity) === 'gone';
    if (isOrphaned || performance.now() > overdueAt) signalAll(folder, identity, 'SIGKILL');
    // The timer keeps the event loop alive, which `exited` does not.
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, delay);
      wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
