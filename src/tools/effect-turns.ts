import type { CallRequest, Turn, TurnInput } from '../../reconciler/ledger/request.ts';
import { takeTurn } from '../../reconciler/ledger/turn.ts';
import type { Tx } from '../../state/store.ts';
import type { CallPolicy, Payload, SideEffect } from '../../state/tables/calls.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { readPayload, storePayload } from '../system/payloads.ts';
import type { Places } from '../system/places.ts';
import { isProcessGone } from '../system/process/owner.ts';
import type { Unkeyed } from './key-for-call.ts';

type Home = Pick<Places, 'stateDir'>;

/** A call that a program carries out with a function of its own. */
export interface EffectRequest {
  name: string;
  /** Canonical JSON. */
  args: string;
  scope: string[];
  optional?: string[] | undefined;
  ignore: string[];
  key: string | null;
  sideEffect: SideEffect;
  onUnknown: CallPolicy['onUnknown'];
  settleSec?: number | undefined;
  /** The program's process, marked so as to tell this request from its others. */
  owner: string;
  /** Earlier requests of that process which lost touch with the ledger, and so will never report. */
  abandoned: string[];
}

/** Keeps an effect's rules and keys apart from those of a Tool of the same name. */
const NAMESPACE = 'reeve:effect';

export function unkeyedEffect(places: Home, effect: EffectRequest): Unkeyed {
  const { name, scope, optional, ignore, key, sideEffect } = effect;
  const declared = { namespace: NAMESPACE, tool: name, scope, optional, ignore };
  return {
    name,
    key,
    sideEffect,
    places,
    callee: { id: `${NAMESPACE}:${name}`, remote: null, declared },
    args: JSON.parse(effect.args),
    hashFile: () => Promise.reject(new TypeError("an effect's scope names no files")),
  };
}

export function takeEffectTurn(
  tx: Tx,
  { name, sideEffect, onUnknown, settleSec, owner, abandoned }: EffectRequest,
  { jobId, runId, idempotencyKey, args, urls, gap }: Placed,
  input: TurnInput,
  job?: Job,
): Promise<Turn> {
  const request: CallRequest = {
    jobId,
    runId,
    idempotencyKey,
    args,
    urls,
    gap,
    tool: name,
    sideEffect,
    owner,
    sender: 'caller',
    isGated: false,
    policy: { onUnknown, settleSec, onError: 'unknown', approval: 'none' },
  };
  return takeTurn(tx, request, input, (other) => abandoned.includes(other) || isProcessGone(other), job);
}

export type Placed = Pick<CallRequest, 'jobId' | 'runId' | 'idempotencyKey' | 'args' | 'urls' | 'gap'>;

/** Moves a large response to its file, which must be on disk before a row names it. */
export function withStoredResponse(home: Home, input: TurnInput): TurnInput {
  const { report } = input;
  if (!report || !('outcome' in report)) return input;
  const { response } = report.outcome;
  if (!response || !('text' in response)) return input;
  const outcome = { ...report.outcome, response: storePayload(home, response.text) };
  return { ...input, report: { ...report, outcome } };
}

export function withTextPayloads(home: Home, turn: Turn): Turn {
  if (!('call' in turn)) return turn;
  const { args, response } = turn.call;
  if ('text' in args && (!response || 'text' in response)) return turn;
  const asText = (payload: Payload) => ({ text: readPayload(home, payload).toString() });
  return { ...turn, call: { ...turn.call, args: asText(args), response: response && asText(response) } };
}
