import { randomUUID } from 'node:crypto';
import type { Verdict } from '../../../reconciler/ledger/effector.ts';
import type { Call } from '../../../state/tables/calls.ts';
import { sealLogs } from '../../system/logs/index.ts';
import { readExit } from '../../system/process/inspect.ts';
import type { Setting } from './setting.ts';
import { callFolder, launchFor, seeOut } from './supervised.ts';

const VERDICTS: Record<number, Verdict> = { 0: 'happened', 10: 'absent' };

/** Runs a Tool's `verify` command. One that cannot start, or does not end in time, proves nothing. */
export async function verifyCall(setting: Setting, commandLine: string[], call: Call): Promise<Verdict> {
  const folder = callFolder(setting.places, call, `verify-${call.attempt}-${randomUUID().slice(0, 8)}`);
  try {
    const env = { REEVE_CORRELATION_ID: call.correlationId ?? '' };
    const gate = await launchFor(setting, call, { folder, commandLine, env });
    gate.open();
    await seeOut(folder, { ...gate, timeoutSec: setting.spec.timeoutSec });
    await sealLogs(folder);
    const { exitCode, timedOut } = readExit(folder);
    return exitCode === null || timedOut ? 'unsure' : (VERDICTS[exitCode] ?? 'unsure');
  } catch {
    return 'unsure';
  }
}
