import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import type { Adapter } from './adapter.ts';
import { exitFailure } from './failures.ts';

/** EX_TEMPFAIL in sysexits.h: the way for a script to say "try again later". */
const EXIT_TEMPORARY = 75;

export const processAdapter: Adapter<AdapterOf<'process'>> = {
  reach: 'commands',
  invoke: ({ command, args }, { prompt }) => ({ command, args, stdin: prompt }),
  reader: () => ({
    finish(end) {
      if (end.exitCode === 0) return { failure: null };
      return {
        failure: { ...exitFailure(end), ...(end.exitCode === EXIT_TEMPORARY && { class: 'transient' }) },
      };
    },
  }),
};
