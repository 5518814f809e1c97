import * as z from 'zod';
import type { Report, Turn } from '../../reconciler/ledger/request.ts';
import { urlsIn } from '../../reconciler/rules/domains.ts';
import { ReeveError } from '../../specs/errors.ts';
import { seconds } from '../../specs/kinds/fields.ts';
import { isMapping } from '../../specs/mapping.ts';
import type { Tx } from '../../state/store.ts';
import { type Call, calls, findCallByKey } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import { redactText } from '../system/logs/index.ts';
import { storePayload } from '../system/payloads.ts';
import { runFolder } from '../system/places.ts';
import { isProcessGone } from '../system/process/owner.ts';
import {
  type EffectRequest,
  effectKeyRules,
  hashEffectArguments,
  takeEffectTurn,
  withStoredResponse,
  withTextPayloads,
} from '../tools/effect-turns.ts';
import { chooseKey } from '../tools/key-for-call.ts';
import { fetchPayloads, sharePayloads } from '../tools/shared-payloads.ts';
import { issueOfRun, touchIssue } from './access.ts';
import { reference } from './inputs.ts';
import { operation, type RunActor } from './operation.ts';

/** Text that `read` accepts without throwing. */
const readable = (what: string, read: (text: string) => boolean) =>
  z.string().refine((text) => {
    try {
      return read(text);
    } catch {
      return false;
    }
  }, `must be ${what}`);

const owner = readable('the identity of a process', (text) => {
  const { pid } = JSON.parse(text);
  return Number.isInteger(pid) && pid > 0 && !isProcessGone(text);
});

const effect = z.strictObject({
  name: reference,
  args: readable('a JSON object', (text) => isMapping(JSON.parse(text))),
  scope: z.array(z.string()),
  ignore: z.array(z.string()),
  key: z.string().nullable(),
  sideEffect: z.enum(['external', 'memory', 'local', 'read_only']),
  onUnknown: z.enum(['ask', 'retry', 'verify']),
  settleSec: seconds.optional(),
  owner,
  abandoned: z.array(z.string()),
});

const outcome = z.discriminatedUnion('effect', [
  z.strictObject({ effect: z.literal('done'), response: z.strictObject({ text: z.string() }).optional() }),
  z.strictObject({ effect: z.literal('none'), error: z.string(), cause: z.literal('temporary').optional() }),
  z.strictObject({ effect: z.literal('unsure'), error: z.string() }),
]);

const report = z.union([
  z.strictObject({ attempt: z.int(), outcome }),
  z.strictObject({
    attempt: z.int(),
    verdict: z.enum(['happened', 'absent', 'unsure']),
    askedAt: z.int().optional(),
  }),
]);

export const effectTurn = operation({
  summary: "Take one turn at the ledger for a program's own function.",
  for: 'runs',
  isVerbatim: true,
  isInternal: true,
  input: z.strictObject({
    effect,
    callId: reference.optional().describe('The call that an earlier turn found or made.'),
    isAsking: z.boolean(),
    report: report.optional(),
  }),
  async perform({ effect, callId, isAsking, report }, { read, write, places, store }) {
    const folder = await read(async (_db, { run }) => runFolder(places, run.id));
    const kept = [effect.args, JSON.stringify([effect.name, effect.scope, effect.ignore])];
    if (kept.some((json) => redactJson(folder, json) !== json)) {
      const reason = "its name or arguments hold one of the run's secrets, and would be stored";
      return { message: reason, turn: { do: 'refuse', reason } satisfies Turn };
    }
    const args = storePayload(places, effect.args);
    const urls = urlsIn(JSON.parse(effect.args));
    const input = withStoredResponse(places, { isAsking, report: report && redactReport(folder, report) });

    await sharePayloads({ store, places }, args, input);
    const result = await write(async (tx, actor) => {
      const { jobId, idempotencyKey } = callId
        ? await ownCall(tx, actor.run, callId, effect)
        : await placeCall(tx, actor, effect);
      const placed = { jobId, runId: actor.run.id, idempotencyKey, args, urls };
      const turn = await takeEffectTurn(tx, effect, placed, input);
      return { message: turn.do, turn, callId: (await findCallByKey(tx, idempotencyKey))?.id };
    });
    const turn = result.turn as Turn;
    if ('call' in turn) await fetchPayloads({ store, places }, turn.call);
    return { ...result, turn: withTextPayloads(places, turn) };
  },
});

async function placeCall(tx: Tx, actor: RunActor, effect: EffectRequest) {
  await touchIssue(tx, actor, await issueOfRun(tx, actor.run));
  const job = await jobs.get(tx, (await runs.get(tx, actor.run.id)).jobId);
  const rules = await effectKeyRules(tx, job, effect);
  const argumentHash = await hashEffectArguments(effect, rules);
  return { jobId: job.id, idempotencyKey: await chooseKey(tx, job, rules, argumentHash, effect.key) };
}

/** A run that checks an issue out changes its job, and must still be able to finish a call that it began. */
async function ownCall(tx: Tx, run: Run, id: string, { name }: EffectRequest): Promise<Call> {
  const call = await calls.get(tx, id);
  const isItsOwn = call.jobId === run.jobId || call.runId === run.id;
  if (isItsOwn && call.sender === 'caller' && call.tool === name) return call;
  throw new ReeveError('refused', `${id} is not a call of ${name} by this run's job.`);
}

function redactReport(folder: string, given: z.output<typeof report>): Report {
  if (!('outcome' in given)) return given;
  const { attempt, outcome } = given;
  if (outcome.effect !== 'done')
    return { attempt, outcome: { ...outcome, error: redactText(folder, outcome.error) } };
  const response = outcome.response && { text: redactJson(folder, outcome.response.text) };
  return { attempt, outcome: { effect: 'done', response } };
}

/** Escaping disguises a secret, so a string that has escapes is also searched as it reads without them. */
function redactJson(folder: string, json: string): string {
  const unescapedToo = json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, (literal) => {
    if (!literal.includes('\\')) return literal;
    const text: string = JSON.parse(literal).toWellFormed();
    const redacted = redactText(folder, text);
    return redacted === text ? literal : JSON.stringify(redacted);
  });
  return redactText(folder, unescapedToo);
}
