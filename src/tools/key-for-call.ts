import { resolve } from 'node:path';
import type { ScopeGap } from '../../reconciler/ledger/request.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Tx } from '../../state/store.ts';
import {
  type Call,
  callsOfTool,
  findCallByKey,
  type Payload,
  type SideEffect,
  unsettledCallsOfTask,
} from '../../state/tables/calls.ts';
import { type Job, jobs, type Keying, type KeyRules, keyingsOf } from '../../state/tables/jobs.ts';
import type { Run } from '../../state/tables/runs.ts';
import { digestFile } from '../system/file-digest.ts';
import { payloadFile, readPayload } from '../system/payloads.ts';
import { fetchFile, type Site } from '../system/shared-files.ts';
import type { Sight } from '../system/sight.ts';
import { type Callee, countsAlike, frozenRules, rulesFor, rulesId } from './key-rules.ts';
import {
  type Args,
  type FileHasher,
  hashArguments,
  hashUnignored,
  idempotencyKey,
  lackingFields,
} from './keys.ts';

/** A request that has yet to be given its key. */
export interface Unkeyed {
  callee: Callee;
  /** As the ledger's rows have it. */
  name: string;
  args: Args;
  /** The caller's way to repeat an effect on purpose. */
  key: string | null;
  sideEffect: SideEffect;
  hashFile: FileHasher;
  places: Site['places'];
}

/** What a request is known by. It is plain data, since it is stored with the request. */
export interface Keyed {
  idempotencyKey: string;
  /** The fields of the scope that it lacks without leave. */
  lacks: string[];
  ignore: string[];
}

/** The key of the call that the request repeats, or else a new one. It freezes the rules that it goes by. */
export async function keyFor(tx: Tx, job: Job, run: Run | null, request: Unkeyed): Promise<Keyed> {
  const { callee, args, key, hashFile } = request;
  const rules = rulesFor(job, callee, args, tx.now);
  const lacks = lackingFields(args, rules);
  const hash = await hashArguments(args, rules, hashFile);
  if (rules !== frozenRules(job, callee))
    await jobs.update(tx, job.id, { keyRules: { ...job.keyRules, [rulesId(callee)]: rules } });

  const own = { jobId: job.id, ...rules };
  // To read again does no harm, so nobody need be asked whether two reads are the same.
  if (request.sideEffect === 'read_only' && lacks.length > 0) {
    const whole = hashUnignored(args, rules);
    return { idempotencyKey: idempotencyKey(own, callee.remote, whole, key), lacks: [], ignore: [] };
  }
  const keyed = (found: string) => ({ idempotencyKey: found, lacks, ignore: rules.ignore });
  const replays = job.runSpec?.constraints.noDuplicateExternalActions ?? true;
  const sought = { request, rules, hash };
  const earlier = (await callsUnder(tx, rules.earlier ?? [], job.id, sought)).find(
    ({ status }) => status !== 'failed' && (replays || status !== 'succeeded'),
  );
  const same = earlier ?? (run && job.issue === null ? await leftUnsettled(tx, run, sought) : undefined);
  if (same) return keyed(same.idempotencyKey);

  // A job that allows duplicates passes over the keys that have a receipt, so that each call is recorded anew.
  for (let repeat = 0; ; repeat++) {
    const next = idempotencyKey(own, callee.remote, hash, repeat === 0 ? key : [key, repeat]);
    if (replays || (await findCallByKey(tx, next))?.status !== 'succeeded') return keyed(next);
  }
}

/** A request, with the hash of its arguments under its job's rules. */
interface Sought {
  request: Unkeyed;
  rules: KeyRules;
  hash: string;
}

/** The calls of a job that were keyed in one of these ways, and are the same as the request by its rules. */
async function callsUnder(db: Snapshot, keyings: Keying[], jobId: string, sought: Sought): Promise<Call[]> {
  const { request, rules, hash } = sought;
  const found: Call[] = [];
  for (const keying of keyings) {
    const keyOf = (each: string) => idempotencyKey(keying, request.callee.remote, each, request.key);
    if (countsAlike(keying, rules)) {
      const call = await findCallByKey(db, keyOf(hash));
      if (call) found.push(call);
      continue;
    }
    for (const call of await callsOfTool(db, jobId, request.name, keying.until)) {
      const args = argumentsOf(request.places, call.args);
      const hashBy = (by: KeyRules) => hashArguments(args, by, request.hashFile).catch(() => null);
      if ((await hashBy(rules)) !== hash) continue;
      // Only its key shows whether the caller gave one. With its file gone, it is taken to have had none.
      const old = await hashBy(keying);
      if (old === null ? request.key === null : keyOf(old) === call.idempotencyKey) found.push(call);
    }
  }
  return found;
}

/**
 * Each wake without an issue is a new job, which would send afresh what the last one may have sent.
 * So until that call is settled, the same request of the same task is that call.
 */
async function leftUnsettled(db: Snapshot, run: Run, sought: Sought): Promise<Call | undefined> {
  for (const call of await unsettledCallsOfTask(db, run, sought.request.name)) {
    const rules = frozenRules(await jobs.get(db, call.jobId), sought.request.callee);
    const same = await callsUnder(db, rules ? keyingsOf(rules, call.jobId, db.now) : [], call.jobId, sought);
    if (same.some(({ id }) => id === call.id)) return call;
  }
  return undefined;
}

/** For the ledger, which alone sees what the key holds at the moment that it would answer. */
export function scopeGapOf(places: Site['places'], args: Payload, keyed?: Keyed): ScopeGap | undefined {
  if (!keyed?.lacks.length) return undefined;
  const hash = (payload: Payload) => hashUnignored(argumentsOf(places, payload), keyed);
  return { fields: keyed.lacks, differsFrom: (other) => hash(other) !== hash(args) };
}

/** Does ahead what is too slow for a transaction: hashing files, and fetching arguments from other hosts. */
export async function prepareKey(site: Site, job: Job, request: Unkeyed): Promise<void> {
  const rules = rulesFor(job, request.callee, request.args, 0);
  await hashArguments(request.args, rules, request.hashFile);
  const compares = rules.earlier !== undefined || lackingFields(request.args, rules).length > 0;
  if (!site.store.isShared || !compares) return;
  for (const { args } of await site.store.read((db) => callsOfTool(db, job.id, request.name, db.now)))
    if ('sha256' in args) await fetchFile(site, payloadFile(site.places, args));
}

function argumentsOf(places: Site['places'], payload: Payload): Args {
  return JSON.parse(readPayload(places, payload).toString());
}

/** Hashes a file that an argument names, once, looking in each of `folders` in turn. */
export function fileHasher(folders: string[], sight: Sight): FileHasher {
  const known = new Map<string, string>();
  return async (path) => {
    for (const folder of folders) {
      const hash = known.get(path) ?? (await digestFile(resolve(folder, path), sight))?.sha256;
      if (hash === undefined) continue;
      known.set(path, hash);
      return hash;
    }
    throw new ReeveError(
      'usage',
      `the call counts by the content of ${path}, and there is no such file in ${folders.join(' or ')}.`,
    );
  };
}
