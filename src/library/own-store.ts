import { ReeveError } from '../../specs/errors.ts';
import type { Store, Tx } from '../../state/store.ts';
import type { Payload } from '../../state/tables/calls.ts';
import { insertJob, type Job, jobs } from '../../state/tables/jobs.ts';
import { findNamedStore } from '../git/stores/find.ts';
import { storePayload } from '../system/payloads.ts';
import type { Places } from '../system/places.ts';
import { createState } from '../system/state-folder.ts';
import {
  type EffectRequest,
  type Placed,
  takeEffectTurn,
  unkeyedEffect,
  withStoredResponse,
  withTextPayloads,
} from '../tools/effect-turns.ts';
import { keyFor, scopeGapOf } from '../tools/key-for-call.ts';
import { reportStep } from '../tools/recorded-steps.ts';
import type { JobRecords } from './job-records.ts';

/** Stands where a job names its agent. No agent can be called this. */
const PROGRAM = '(program)';

export interface OwnStore {
  recordsOf(jobId: string): JobRecords;
  close(): Promise<void>;
}

export async function openOwnStore(stateDir: string): Promise<OwnStore> {
  const places = { stateDir: findNamedStore(stateDir), repoDir: process.cwd() };
  const store = await createState(places);
  return { recordsOf: (jobId) => recordsOf(store, places, jobId), close: () => store.close() };
}

function recordsOf(store: Store, places: Places, jobId: string): JobRecords {
  async function place(tx: Tx, job: Job, effect: EffectRequest, args: Payload): Promise<Placed> {
    const keyed = await keyFor(tx, job, null, unkeyedEffect(places, effect));
    const { idempotencyKey } = keyed;
    return { jobId, runId: null, idempotencyKey, args, urls: [], gap: scopeGapOf(places, args, keyed) };
  }

  return {
    flags: ` --state '${places.stateDir.replaceAll("'", "'\\''")}'`,
    turnsOf(effect) {
      let known: Placed | undefined;
      return async (input) => {
        const args = known?.args ?? storePayload(places, effect.args);
        const stored = withStoredResponse(places, input);
        const { placed, turn } = await store.write(async (tx) => {
          const job = await openJob(tx, jobId);
          const placed = known ?? (await place(tx, job, effect, args));
          return { placed, turn: await takeEffectTurn(tx, effect, placed, stored, job) };
        });
        known = placed;
        return withTextPayloads(places, turn);
      };
    },
    async reportStep(report) {
      const step = await store.write(async (tx) =>
        reportStep(tx, (await openJob(tx, jobId)).id, null, report),
      );
      if (step instanceof ReeveError) throw step;
      return step;
    },
  };
}

async function openJob(tx: Tx, id: string): Promise<Job> {
  const job =
    (await jobs.find(tx, id)) ??
    (await insertJob(tx, {
      id,
      issue: null,
      agent: PROGRAM,
      runSpecName: null,
      runSpec: null,
      createdAt: tx.now,
    }));
  if (job.agent === PROGRAM) return job;
  throw new ReeveError(
    'conflict',
    `job ${id} belongs to agent ${job.agent}. Use currentJob() inside its runs, or choose another id.`,
  );
}
