import { ReeveError } from '../../specs/errors.ts';
import { resolvePath } from '../system/paths.ts';
import type { JobRecords } from './job-records.ts';
import type { OwnStore } from './own-store.ts';
import type { Job, Ledger, LedgerOptions } from './types.ts';
import { checkName } from './values.ts';

/** Opens a state folder for this program's own jobs. Any number of processes may share one. */
export function openLedger(options: LedgerOptions): Ledger {
  if (typeof options?.state !== 'string' || options.state === '')
    throw new ReeveError('usage', "openLedger needs a state folder, as in openLedger({ state: '.reeve' }).");
  const stateDir = resolvePath('.', options.state);
  const underWay = new Set<Promise<unknown>>();
  let opened: OwnStore | undefined;
  let isClosed = false;
  const open = once(async () => {
    opened = await (await import('./own-store.ts')).openOwnStore(stateDir);
    return opened;
  });

  async function track<T>(work: () => Promise<T>): Promise<T> {
    if (isClosed) throw new ReeveError('usage', 'this ledger is closed. Open another with openLedger.');
    const working = work();
    underWay.add(working);
    try {
      return await working;
    } finally {
      underWay.delete(working);
    }
  }

  return {
    job(id) {
      checkName("a job's id", id);
      return jobKeptBy(async () => (await open()).recordsOf(id), track);
    },
    async close() {
      while (underWay.size > 0) await Promise.allSettled(underWay);
      isClosed = true;
      await opened?.close();
    },
  };
}

/** The job of the run that started this program. Its budgets and constraints apply. */
export function currentJob(): Job {
  if (!process.env.REEVE_API_KEY || !process.env.REEVE_API_URL) {
    throw new ReeveError(
      'usage',
      'currentJob works only inside a run, where REEVE_API_KEY is set. Elsewhere use openLedger.',
    );
  }
  return jobKeptBy(
    async () => (await import('./in-run.ts')).runRecords,
    (work) => work(),
  );
}

const loadEffects = once(() => import('./effect.ts'));
const loadSteps = once(() => import('./step.ts'));

function jobKeptBy(find: () => Promise<JobRecords>, track: <T>(work: () => Promise<T>) => Promise<T>): Job {
  const records = once(find);
  // The store gives back untyped JSON. That it is what the function once returned is the caller's word.
  return {
    effect: (name, args, fn, options) =>
      track(async () => (await loadEffects()).runEffect(await records(), name, args, fn, options) as never),
    step: (name, fn) => track(async () => (await loadSteps()).runStep(await records(), name, fn) as never),
  };
}

/** Remembers a success. After a failure the next caller tries again. */
function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => {
    made ??= make().catch((error) => {
      made = undefined;
      throw error;
    });
    return made;
  };
}
