import { ReeveError } from '../../specs/errors.ts';
import type { Store, Tx } from '../../state/store.ts';
import { insertJob, type Job, jobs, type KeyRules } from '../../state/tables/jobs.ts';
import { findNamedStore } from '../git/stores/find.ts';
import { storePayload } from '../system/payloads.ts';
import type { Places } from '../system/places.ts';
import { createState } from '../system/state-folder.ts';
import {
  type EffectRequest,
  effectKeyRules,
  hashEffectArguments,
  type Placed,
  takeEffectTurn,
  withStoredResponse,
  withTextPayloads,
} from '../tools/effect-turns.ts';
import { idempotencyKey } from '../tools/keys.ts';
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
  /** Stored rules never change, so each is read once. */
  const frozen = new Map<string, KeyRules>();

  async function place(effect: EffectRequest): Promise<Placed> {
    const rules =
      frozen.get(effect.name) ??
      (await store.write(async (tx) => effectKeyRules(tx, await openJob(tx, jobId), effect)));
    frozen.set(effect.name, rules);
    return {
      jobId,
      runId: null,
      idempotencyKey: idempotencyKey(jobId, rules, await hashEffectArguments(effect, rules), effect.key),
      args: storePayload(places, effect.args),
      urls: [],
    };
  }

  return {
    flags: ` --state '${places.stateDir.replaceAll("'", "'\\''")}'`,
    turnsOf(effect) {
      let known: Placed | undefined;
      return async (input) => {
        known ??= await place(effect);
        const placed = known;
        const stored = withStoredResponse(places, input);
        return withTextPayloads(
          places,
          await store.write((tx) => takeEffectTurn(tx, effect, placed, stored)),
        );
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
