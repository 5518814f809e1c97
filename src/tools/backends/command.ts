import type { Armed, Cause, Outcome } from '../../../reconciler/ledger/effector.ts';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { type Call, UNLAUNCHED } from '../../../state/tables/calls.ts';
import { readCapped } from '../../system/http/body.ts';
import { excerpt, readLog, sealLogs } from '../../system/logs/index.ts';
import type { Places } from '../../system/places.ts';
import type { ProcessIdentity } from '../../system/process/identity.ts';
import { readExit, whyNoStatus } from '../../system/process/inspect.ts';
import { idIn, MAX_READ_BYTES, Reporter } from './reporting.ts';
import type { Setting } from './setting.ts';
import { callFolder, launchFor, seeOut } from './supervised.ts';

/** The codes of sysexits.h, by which a command says that it did nothing. */
const DID_NOTHING = { first: 64, last: 78 };
const CAUSES: Record<number, Cause> = { 67: 'ambiguous_recipient', 75: 'temporary', 77: 'auth' };

const NEVER_STARTED: Outcome = { effect: 'none', error: 'the command was never started', cause: 'temporary' };

/** Enough to see an attempt out, whatever has become of its Tool since. */
interface Handle {
  identity: ProcessIdentity;
  attempt: number;
  timeoutSec: number;
}

export async function armCommand(
  setting: Setting,
  commandLine: string[],
  call: Call,
): Promise<Armed | Outcome> {
  const { places, spec } = setting;
  try {
    const gate = await launchFor(setting, call, {
      folder: callFolder(places, call, call.attempt),
      commandLine,
    });
    const handle: Handle = { identity: gate.identity, attempt: call.attempt, timeoutSec: spec.timeoutSec };
    return {
      handle: JSON.stringify(handle),
      abandon: gate.abandon,
      fire() {
        gate.open();
        return conclude(places, call, handle, gate.exited);
      },
    };
  } catch (error) {
    const needsMending = error instanceof ReeveError && error.kind === 'refused';
    return { effect: 'none', error: messageOf(error), ...(needsMending ? {} : { cause: 'temporary' }) };
  }
}

export async function recoverCommand(places: Places, call: Call): Promise<Outcome> {
  if (call.handle === UNLAUNCHED) return NEVER_STARTED;
  if (call.handle === null) return { effect: 'lost', error: 'its process was not recorded' };
  return conclude(places, call, JSON.parse(call.handle));
}

async function conclude(
  places: Places,
  call: Call,
  handle: Handle,
  exited?: Promise<void>,
): Promise<Outcome> {
  const folder = callFolder(places, call, handle.attempt);
  try {
    const end = await seeOut(folder, { ...handle, exited });
    // Logs that could not be sealed are still redacted whenever they are read.
    await sealLogs(folder).catch(() => {});
    return end === 'unstarted' ? NEVER_STARTED : await readOutcome(new Reporter(places), folder, handle);
  } catch (error) {
    return { effect: 'lost', error: `its result cannot be read: ${messageOf(error)}` };
  }
}

async function readOutcome(reporter: Reporter, folder: string, { timeoutSec }: Handle): Promise<Outcome> {
  const { exitCode, timedOut } = readExit(folder);
  const { bytes, isCut } = await readCapped(readLog(folder, 'stdout'), MAX_READ_BYTES);
  const correlationId = reporter.correlationId(idIn(bytes));
  if (exitCode === 0 && !timedOut) {
    return { effect: 'done', response: reporter.response(bytes, isCut), correlationId };
  }

  const stderr = excerpt(folder, 'stderr');
  const said = bytes.length > 0 ? bytes : Buffer.from(stderr);
  const reported = { response: said.length > 0 ? reporter.response(said, isCut) : undefined, correlationId };
  if (timedOut) return { ...reported, effect: 'unsure', error: `timed out after ${timeoutSec} s` };
  if (exitCode === null) {
    return { ...reported, effect: 'lost', error: whyNoStatus(folder) };
  }
  const error = reporter.error(`exited with code ${exitCode}`, stderr.trimEnd().split('\n').at(-1));
  return exitCode >= DID_NOTHING.first && exitCode <= DID_NOTHING.last
    ? { ...reported, effect: 'none', error, cause: CAUSES[exitCode] }
    : { ...reported, effect: 'unsure', error };
}
