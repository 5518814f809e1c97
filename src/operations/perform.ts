import { createHash } from 'node:crypto';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { ReeveError } from '../../specs/errors.ts';
import { didYouMean } from '../../specs/suggest.ts';
import type { Snapshot } from '../../state/store.ts';
import { findRequest, requests } from '../../state/tables/requests.ts';
import { runs } from '../../state/tables/runs.ts';
import { redactText } from '../system/logs/index.ts';
import { runFolder } from '../system/places.ts';
import type { Actor, Backend, Operation, Request, Result } from './operation.ts';
import { OPERATIONS, type OperationName } from './table.ts';

/** Validation recurses, so deeper input would exhaust the stack. */
const MAX_DEPTH = 100;

/** What a program reports by itself does not show that its agent has taken up the work. */
const NO_EVIDENCE: ReadonlySet<string> = new Set<OperationName>(['usage', 'built_in_start', 'built_in_end']);

/**
 * An operator has the store's file, and so needs no token. A run's `tokenHash` is absent for its outbox,
 * where having written the file is the proof. `requestId` makes a request take effect once.
 */
export type Credential = { operator: string } | { runId: string; tokenHash?: string; requestId?: string };

/** A request has the id of a different one, whose answer would be a lie. */
export class ReusedIdError extends ReeveError {}

export async function perform(
  backend: Backend,
  credential: Credential,
  name: string,
  input: unknown,
): Promise<Result> {
  const isRun = 'runId' in credential;
  const { operation, parsed } = admit(name, input, isRun ? 'runs' : 'operators');
  const clean =
    isRun && !operation.isVerbatim ? redact(parsed, runFolder(backend.places, credential.runId)) : parsed;
  const digest = isRun
    ? createHash('sha256')
        .update(canonicalJson([name, clean]))
        .digest('hex')
    : null;
  const request = requestFor(backend, credential, !NO_EVIDENCE.has(name), digest);
  return operation.perform(clean as typeof parsed, request);
}

/** Checks all that can be checked without the store. No error names the operation: a command has another name. */
export function admit(name: string, input: unknown, caller: 'runs' | 'operators') {
  if (!Object.hasOwn(OPERATIONS, name)) {
    const hint = didYouMean(name, Object.keys(OPERATIONS));
    throw new ReeveError('not_found', `there is no operation "${name}"${hint ? `; ${hint}` : ''}`);
  }
  const operation: Operation = OPERATIONS[name as OperationName];
  if (operation.for !== 'both' && operation.for !== caller) {
    throw caller === 'runs'
      ? new ReeveError('refused', 'this is for people: a run may not do it.')
      : new ReeveError('usage', 'this works only inside a run, where REEVE_API_KEY is set.');
  }
  if (nestsDeeperThan(MAX_DEPTH, input))
    throw new ReeveError('usage', `the input is nested over ${MAX_DEPTH} deep. Flatten it.`);
  const { data, error } = operation.input.safeParse(input, {
    error: (issue) => (issue.input === undefined ? 'is required' : undefined),
  });
  if (data) return { operation, parsed: data };
  const problems = error.issues.map(({ path, message }) => `${path.join('.')} ${message}`.trim());
  throw new ReeveError('usage', problems.join('; '));
}

function nestsDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((item) => nestsDeeperThan(depth - 1, item));
}

/** `isEvidence` says whether a write shows that the run did something. */
export function requestFor(
  backend: Backend,
  credential: Credential,
  isEvidence: boolean,
  digest: string | null = null,
): Request {
  const { store } = backend;
  const id = 'runId' in credential ? credential.requestId : undefined;
  return {
    ...backend,
    read: (body) => store.read(async (db) => body(db, await authenticate(db, credential))),
    async write(body) {
      const outcome = await store.write(async (tx) => {
        const actor = await authenticate(tx, credential);
        if (actor.kind !== 'run') return body(tx, actor);
        const runId = actor.run.id;
        const earlier = id === undefined ? null : await findRequest(tx, runId, id);
        if (digest && earlier?.digest && earlier.digest !== digest) {
          const cause = 'this run has already used that Idempotency-Key or requestId for a different request';
          return new ReusedIdError('conflict', `${cause}. Give each request its own.`);
        }
        if (earlier) return earlier.result as Result;

        const result = await body(tx, actor);
        if (result instanceof ReeveError) return result;
        if (id !== undefined) await requests.insert(tx, { runId, id, digest, result });
        if (isEvidence && (await runs.get(tx, runId)).evidence === 'none')
          await runs.update(tx, runId, { evidence: 'activity' });
        return result;
      });
      if (outcome instanceof ReeveError) throw outcome;
      return outcome;
    },
  };
}

export async function authenticate(db: Snapshot, credential: Credential): Promise<Actor> {
  if ('operator' in credential) return { kind: 'operator', name: credential.operator };
  const run = await runs.find(db, credential.runId);
  if (run?.status === 'running' && (credential.tokenHash ?? run.tokenHash) === run.tokenHash)
    return { kind: 'run', run };
  throw new ReeveError(
    'unauthorized',
    'this token is not valid. A token is good for one run, and only until it ends.',
  );
}

/** A run's secrets must not reach the store through what it reports. */
function redact(value: unknown, folder: string, isInput = true): unknown {
  if (typeof value === 'string') return redactText(folder, value);
  if (Array.isArray(value)) return value.map((item) => redact(item, folder, false));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      isInput ? key : redactText(folder, key),
      redact(item, folder, false),
    ]),
  );
}
