import * as z from 'zod';
import { type Annotations, classify } from '../../reconciler/rules/classify.ts';
import { urlsIn } from '../../reconciler/rules/domains.ts';
import { settleSecOf } from '../../reconciler/rules/settling.ts';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { splitToolName } from '../../specs/tool-name.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { fleetSpec, liveResources, type StoredResource } from '../../state/tables/resources.ts';
import { placesOfJob } from '../git/task-checkouts.ts';
import { redactText } from '../system/logs/index.ts';
import { storePayload } from '../system/payloads.ts';
import { runFolder, workspaceOf } from '../system/places.ts';
import { resultOf } from '../tools/call-result.ts';
import type { Dispatcher } from '../tools/dispatcher.ts';
import { chooseKey, fileHasher, freezeKeyRules, keyRulesOf, rulesForName } from '../tools/key-for-call.ts';
import { hashArguments } from '../tools/keys.ts';
import { isListed, permittedTool } from '../tools/tool-access.ts';
import { issueOfRun, touchIssue } from './access.ts';
import { reference, shortText } from './inputs.ts';
import { type Backend, operation } from './operation.ts';

interface Offer {
  name: string;
  description?: string | undefined;
  inputSchema?: object | undefined;
  annotations?: Annotations | undefined;
}

function withDispatcher<T>({ tools }: Backend, work: (dispatcher: Dispatcher) => Promise<T>): Promise<T> {
  if (!tools) throw new ReeveError('unavailable', 'Tools run only in a reconciler.');
  return tools.use(work);
}

/** What a Tool offers: itself, or its server's catalogue. */
async function offersOf({ toolbox }: Dispatcher, { name, spec }: StoredResource<'Tool'>): Promise<Offer[]> {
  if (!spec.mcp) return [{ name, description: spec.description, inputSchema: spec.inputSchema }];
  return (await toolbox.catalogue(name, spec)).map((entry) => ({ ...entry, name: `${name}/${entry.name}` }));
}

export const listTools = operation({
  summary: 'List the Tools that you may call.',
  for: 'runs',
  isReadOnly: true,
  input: z.strictObject({}),
  async perform(_input, request) {
    const { declared, listed, fleet } = await request.read(async (db, { run }) => ({
      declared: await liveResources(db, 'Tool'),
      listed: run.config.tools,
      fleet: await fleetSpec(db),
    }));
    const [tools, problems] = [[] as Offer[], [] as string[]];
    for (const tool of declared.filter(({ name }) =>
      listed.some((entry) => splitToolName(entry).tool === name),
    )) {
      const offers = await withDispatcher(request, (dispatcher) => offersOf(dispatcher, tool)).catch(
        (error) => {
          problems.push(messageOf(error));
          return [];
        },
      );
      for (const { annotations, ...offer } of offers.filter(({ name }) => isListed(name, listed))) {
        tools.push(
          Object.assign(offer, {
            sideEffect: classify({ ...offer, annotations, declared: tool.spec.sideEffect }, fleet),
          }),
        );
      }
    }
    const lines = [
      ...tools.map(({ name, description }) => (description ? `${name}: ${description}` : name)),
      ...problems,
    ];
    return { message: lines.join('\n') || 'you have no Tools', tools, problems };
  },
});

export const call = operation({
  summary:
    'Call a Tool through the ledger. A call that has already succeeded returns its receipt and does not run again.',
  for: 'runs',
  isVerbatim: true,
  input: z.strictObject({
    tool: reference.describe("The Tool's name."),
    args: z.record(z.string(), z.json()).default({}).describe('Its arguments.'),
    key: shortText.optional().describe('Any text. A new one repeats an effect on purpose.'),
  }),
  perform: ({ tool: name, args, key = null }, request) =>
    withDispatcher(request, async (dispatcher) => {
      const { places } = request;
      const { run, job, tool, fleet } = await request.read(async (db, { run }) => {
        const job = await jobs.get(db, run.jobId);
        return { run, job, tool: await permittedTool(db, run, job, name), fleet: await fleetSpec(db) };
      });
      const { spec } = tool;
      refuseRounded(args);
      const json = canonicalJson(args);
      if (redactText(runFolder(places, run.id), json) !== json) {
        throw new ReeveError(
          'refused',
          "the arguments hold one of the run's secrets, and would be stored. Give the Tool its secrets in its own env.",
        );
      }
      const offer = await findOffer(dispatcher, tool, name);
      await dispatcher.toolbox.checkArguments(spec.inputSchema, args);

      const rules = keyRulesOf(job, tool);
      const argumentHash = await hashArguments(
        args,
        rules,
        fileHasher([workspaceOf(places, job), (await placesOfJob(request.store, places, job.id)).repoDir]),
      );
      // Stored with the request, so that one which is sent again after a lost answer gets the same key.
      const { message: idempotencyKey } = await request.write(async (tx, actor) => {
        await touchIssue(tx, actor, await issueOfRun(tx, actor.run));
        await freezeKeyRules(tx, await jobs.get(tx, job.id), tool.id, rules);
        return { message: await chooseKey(tx, job, rulesForName(rules, name), argumentHash, key) };
      });

      const wanted = {
        ...{ jobId: job.id, runId: run.id, tool: name, idempotencyKey },
        args: storePayload(places, json),
        sideEffect: classify({ name, declared: spec.sideEffect, annotations: offer.annotations }, fleet),
        policy: {
          onUnknown: spec.onUnknown,
          onError: spec.onError,
          approval: spec.approval,
          settleSec: settleSecOf(spec),
        },
        urls: [spec.http?.url ?? spec.mcp?.url ?? [], urlsIn(args)].flat(),
      };
      return resultOf(await dispatcher.dispatch(wanted, spec, job), name, places);
    }),
});

/** Parsing has rounded such a number by now. As an id it would name something else, and share its key with others. */
function refuseRounded(value: unknown, path: string[] = []): void {
  if (typeof value === 'object' && value !== null)
    for (const [key, member] of Object.entries(value)) refuseRounded(member, [...path, key]);
  if (typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return;
  const name = oneLine(path.join('.'), 100);
  throw new ReeveError(
    'usage',
    `the argument "${name}" is too large a number to keep exactly. Pass it as text.`,
  );
}

/** A server that is down must not stand between a run and its receipt. Its tool then counts as one that writes. */
async function findOffer(dispatcher: Dispatcher, tool: StoredResource<'Tool'>, name: string): Promise<Offer> {
  const offers = await offersOf(dispatcher, tool).catch(() => [
    { name, annotations: { readOnlyHint: false } },
  ]);
  const offer = offers.find((each) => each.name === name);
  if (offer) return offer;
  throw new ReeveError(
    'not_found',
    `the server of ${tool.name} has no such tool. It has: ${offers.map((each) => each.name).join(', ')}`,
  );
}
