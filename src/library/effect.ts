import { setTimeout as sleep } from 'node:timers/promises';
import { type Answer, driveCall } from '../../reconciler/ledger/drive.ts';
import type { Outcome, Verdict } from '../../reconciler/ledger/effector.ts';
import { resolveWith } from '../../reconciler/rules/open-calls.ts';
import { isSettling, settlesAt, whySettling } from '../../reconciler/rules/settling.ts';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { type Call, previewOf } from '../../state/tables/calls.ts';
import { crashPoint } from '../system/crash-points.ts';
import { thisOwner } from '../system/process/owner.ts';
import type { EffectRequest } from '../tools/effect-turns.ts';
import { EffectError, NotDoneError } from './errors.ts';
import type { JobRecords } from './job-records.ts';
import { checkOptions } from './options.ts';
import type { EffectCall, EffectOptions } from './types.ts';
import { checkName, decodeResult, encodeArgs, encodeError, encodeResult, MAX_RESULT_KIB } from './values.ts';

const MAX_ABANDONED = 256;

let identity: object | undefined;
let requestCount = 0;
/** This process lives on after such a request, so nothing else would show that its call has no sender. */
let abandoned: string[] = [];

export async function runEffect<Args>(
  records: JobRecords,
  name: string,
  args: Args,
  fn: (call: EffectCall<Args>) => unknown,
  options: EffectOptions<Args> = {},
): Promise<unknown> {
  checkName("an effect's name", name);
  if (typeof fn !== 'function') throw new ReeveError('usage', `effect ${name} needs a function to run.`);
  checkOptions(name, options);
  const request = requestFor(name, args, options);
  let cause: unknown;
  let whyNoResult: string | undefined;

  async function send(call: Call): Promise<Outcome> {
    let result: unknown;
    try {
      result = await fn(contextOf(call));
    } catch (error) {
      cause = error;
      return outcomeOfThrow(error);
    }
    try {
      return { effect: 'done', response: { text: encodeResult(result, MAX_RESULT_KIB) } };
    } catch (error) {
      whyNoResult = messageOf(error);
      return { effect: 'done' };
    }
  }

  async function verify(call: Call): Promise<Verdict> {
    try {
      const happened = await options.verify?.(contextOf(call));
      return happened === true ? 'happened' : happened === false ? 'absent' : 'unsure';
    } catch (error) {
      cause = error;
      return 'unsure';
    }
  }

  const ledger = { turn: records.turnsOf(request), sleep, crashPoint };
  const answer = await driveCall(ledger, { send, verify }, true).catch((error) => {
    if (!(error instanceof ReeveError && error.kind === 'usage'))
      abandoned = [...abandoned, request.owner].slice(-MAX_ABANDONED);
    throw error;
  });
  if (answer.do === 'refuse' || answer.call.status !== 'succeeded')
    throw errorFor(answer, name, records, cause);
  const { id: callId, response } = answer.call;
  if (whyNoResult === undefined) return response ? decodeResult(previewOf(response)) : undefined;
  throw new EffectError(
    `${callId} (${name}) happened and will not run again, but its result cannot be stored: ${whyNoResult}. Later calls give undefined.`,
    { status: 'succeeded', callId },
  );
}

function requestFor<Args>(name: string, args: Args, options: EffectOptions<Args>): EffectRequest {
  identity ??= JSON.parse(thisOwner());
  return {
    name,
    args: encodeArgs(name, args),
    scope: [...(options.scope ?? [])],
    optional: options.optional && [...options.optional],
    ignore: [...(options.ignore ?? [])],
    key: options.key ?? null,
    sideEffect: options.sideEffect ?? 'external',
    onUnknown: options.verify ? 'verify' : (options.onUnknown ?? 'ask'),
    settleSec: options.settleSec,
    owner: JSON.stringify({ ...identity, request: ++requestCount }),
    abandoned,
  };
}

function contextOf<Args>({ args, idempotencyKey, id }: Call): EffectCall<Args> {
  return { args: JSON.parse(previewOf(args)), idempotencyKey, callId: id };
}

function outcomeOfThrow(thrown: unknown): Outcome {
  const error = encodeError(thrown);
  if (!(thrown instanceof NotDoneError)) return { effect: 'unsure', error };
  return thrown.temporary ? { effect: 'none', error, cause: 'temporary' } : { effect: 'none', error };
}

function errorFor(answer: Answer, name: string, { flags }: JobRecords, cause: unknown): EffectError {
  if (answer.do === 'refuse')
    return new EffectError(`${name} was not run: ${answer.reason}.`, {
      status: 'refused',
      callId: null,
      cause,
    });
  const { id: callId, status, error } = answer.call;
  if (status !== 'unknown')
    return new EffectError(`${callId} (${name}) failed: ${error}`, { status: 'failed', callId, cause });
  if (isSettling(answer.call))
    return new EffectError(
      `the outcome of ${callId} (${name}) is unknown: ${error}. So far ${whySettling(answer.call)}. Make the same call again then.`,
      { status, callId, cause, retryAt: new Date(settlesAt(answer.call)) },
    );
  return new EffectError(
    `the outcome of ${callId} (${name}) is unknown: ${error}. Find out whether it happened, then run: ${resolveWith(answer.call)}${flags}`,
    { status, callId, cause },
  );
}
