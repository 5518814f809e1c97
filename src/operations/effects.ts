import * as z from 'zod';
import type { Report, Turn } from '../../reconciler/ledger/request.ts';
import { urlsIn } from '../../reconciler/rules/domains.ts';
import { ReeveError } from '../../specs/errors.ts';
import { seconds } from '../../specs/kinds/fields.ts';
import { isMapping } from '../../specs/mapping.ts';
import type { Tx } from '../../state/store.ts';
import { calls, findCallByKey } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import { redactText } from '../system/logs/index.ts';
import { storePayload } from '../system/payloads.ts';
import { runFolder } from '../system/places.ts';
import { isProcessGone } from '../system/process/owner.ts';
import {
  takeEffectTurn,
  unkeyedEffect,
  withStoredResponse,
  withTextPayloads,
} from '../tools/effect-turns.ts';
import { keyFor, prepareKey, scopeGapOf, type Unkeyed } from '../tools/key-for-call.ts';
import { frozenRules } from '../tools/key-rules.ts';
import { lackingFields } from '../tools/keys.ts';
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
  optional: z.array(z.string()).optional(),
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
    const { folder, job } = await read(async (db, { run }) => ({
      folder: runFolder(places, run.id),
      job: await jobs.get(db, run.jobId),
    }));
    const kept = [effect.args, JSON.stringify([effect.name, effect.scope, effect.optional, effect.ignore])];
    if (kept.some((json) => redactJson(folder, json) !== json)) {
      const reason = "its name or arguments hold one of the run's secrets, and would be stored";
      return { message: reason, turn: { do: 'refuse', reason } satisfies Turn };
    }
    const args = storePayload(places, effect.args);
    const unkeyed = unkeyedEffect(places, effect);
    const urls = urlsIn(unkeyed.args);
    const input = withStoredResponse(places, { isAsking, report: report && redactReport(folder, report) });

    await sharePayloads({ store, places }, args, input);
    if (!callId) await prepareKey({ store, places }, job, unkeyed);
    const result = await write(async (tx, actor) => {
      const { jobId, ...keyed } = await (callId
        ? ownCall(tx, actor.run, callId, unkeyed)
        : placeCall(tx, actor, unkeyed));
      const { idempotencyKey } = keyed;
      const placed = {
        jobId,
        runId: actor.run.id,
        idempotencyKey,
        args,
        urls,
        gap: scopeGapOf(places, args, keyed),
      };
      const turn = await takeEffectTurn(tx, effect, placed, input);
      return { message: turn.do, turn, callId: (await findCallByKey(tx, idempotencyKey))?.id };
    });
    const turn = result.turn as Turn;
    if ('call' in turn) await fetchPayloads({ store, places }, turn.call);
    return { ...result, turn: withTextPayloads(places, turn) };
  },
});

async function placeCall(tx: Tx, actor: RunActor, request: Unkeyed) {
  await touchIssue(tx, actor, await issueOfRun(tx, actor.run));
  const job = await jobs.get(tx, (await runs.get(tx, actor.run.id)).jobId);
  return { jobId: job.id, ...(await keyFor(tx, job, actor.run, request)) };
}

/** A run must be able to finish a call that it began before a checkout, or that its task left in an earlier job. */
async function ownCall(tx: Tx, run: Run, id: string, { name, callee, args }: Unkeyed) {
  const call = await calls.get(tx, id);
  const maker = await runs.find(tx, call.runId);
  const isItsOwn = call.jobId === run.jobId || (maker?.agent === run.agent && maker.taskKey === run.taskKey);
  if (isItsOwn && call.sender === 'caller' && call.tool === name) {
    const { jobId, idempotencyKey } = call;
    const rules = frozenRules(await jobs.get(tx, jobId), callee) ?? callee.declared;
    const lacks = call.sideEffect === 'read_only' ? [] : lackingFields(args, rules);
    return { jobId, idempotencyKey, lacks, ignore: rules.ignore };
  }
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
