import { constants } from 'node:os';
import type { RunFailure } from '../../reconciler/ports.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Adapter, Output } from './adapter.ts';

/** EX_TEMPFAIL in sysexits.h: the way for a script to say "try again later". */
const EXIT_TEMPORARY = 75;

export const processAdapter: Adapter = {
  invoke: ({ command, args }, { prompt }) => ({ command, args, stdin: prompt }),
  read: async (_config, output) => ({ failure: output.exitCode === 0 ? null : exitFailure(output) }),
};

function exitFailure({ exitCode, stderr }: Output): RunFailure {
  const signal = Object.entries(constants.signals).find(([, number]) => number + 128 === exitCode)?.[0];
  const lastLine = oneLine(stderr.trimEnd().split('\n').at(-1) ?? '', 200);
  const message = `exit code ${exitCode}${signal ? ` (${signal})` : ''}${lastLine ? `: ${lastLine}` : ''}`;
  return { code: 'nonzero_exit', message, ...(exitCode === EXIT_TEMPORARY && { class: 'transient' }) };
}
