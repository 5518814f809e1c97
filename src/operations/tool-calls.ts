import * as z from 'zod';
import { type Annotations, classify } from '../../reconciler/rules/classify.ts';
import { urlsIn } from '../../reconciler/rules/domains.ts';
import { settleSecOf } from '../../reconciler/rules/settling.ts';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { splitToolName } from '../../specs/tool-name.ts';
import { findCallByKey } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { fleetSpec, liveResources } from '../../state/tables/resources.ts';
import { placesOfJob } from '../git/task-checkouts.ts';
import { redactText } from '../system/logs/index.ts';
import { storePayload } from '../system/payloads.ts';
import { runFolder, workspaceOf } from '../system/places.ts';
import { notedView, sightOf } from '../system/run-sight.ts';
import type { CatalogueEntry } from '../tools/backends/index.ts';
import { resultOf } from '../tools/call-result.ts';
import type { Dispatcher } from '../tools/dispatcher.ts';
import { fileHasher, type Keyed, keyFor, prepareKey, scopeGapOf } from '../tools/key-for-call.ts';
import { calleeOf } from '../tools/key-rules.ts';
import { annotationsOf, findOffer, offersOf, refuseSlip } from '../tools/offers.ts';
import { refuseHiddenPaths } from '../tools/path-arguments.ts';
import { isListed, permittedTool, presentNames } from '../tools/tool-access.ts';
import { issueOfRun, touchIssue } from './access.ts';
import { reference, shortText } from './inputs.ts';
import { type Backend, operation } from './operation.ts';

function withDispatcher<T>({ tools }: Backend, work: (dispatcher: Dispatcher) => Promise<T>): Promise<T> {
  if (!tools) throw new ReeveError('unavailable', 'Tools run only in a reconciler.');
  return tools.use(work);
}

export const listTools = operation({
  summary: 'List the Tools that you may call.',
  for: 'runs',
  isReadOnly: true,
  input: z.strictObject({}),
  async perform(_input, request) {
    const { declared, listed, fleet } = await request.read(async (db, { run }) => ({
      declared: await liveResources(db, 'Tool'),
      listed: run.config.tools.map(await presentNames(db)),
      fleet: await fleetSpec(db),
    }));
    const [tools, problems] = [[] as CatalogueEntry[], [] as string[]];
    for (const tool of declared.filter(({ name }) =>
      listed.some((entry) => splitToolName(entry).tool === name),
    )) {
      const offers = await withDispatcher(request, ({ toolbox }) => offersOf(toolbox, tool)).catch(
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
  perform: ({ tool: called, args, key = null }, request) =>
    withDispatcher(request, async (dispatcher) => {
      const { places } = request;
      const { run, job, name, tool, fleet } = await request.read(async (db, { run }) => {
        const job = await jobs.get(db, run.jobId);
        return { run, job, ...(await permittedTool(db, run, job, called)), fleet: await fleetSpec(db) };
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
      const offer = await findOffer(dispatcher.toolbox, tool, name);
      await dispatcher.toolbox.checkArguments(spec.inputSchema, args);

      const classOf = (annotations: Annotations | undefined) =>
        classify({ name, declared: spec.sideEffect, annotations }, fleet);
      const { repoDir } = await placesOfJob(request.store, places, job.id);
      const folders = [workspaceOf(places, job), repoDir];
      const view = notedView(runFolder(places, run.id));
      if (view && (spec.command ?? spec.mcp?.command)) refuseHiddenPaths(args, folders, view);
      const unkeyed = {
        ...{ name, args, key, places },
        callee: calleeOf(tool, name),
        sideEffect: classOf(annotationsOf(offer, null)),
        hashFile: fileHasher(folders, sightOf(places, run, job)),
      };
      await prepareKey(request, job, unkeyed);
      // Stored with the request, so that one which is sent again after a lost answer gets the same key.
      const { message: idempotencyKey, keyed } = await request.write(async (tx, actor) => {
        await touchIssue(tx, actor, await issueOfRun(tx, actor.run));
        const keyed = await keyFor(tx, await jobs.get(tx, actor.run.jobId), actor.run, unkeyed);
        return { message: keyed.idempotencyKey, keyed };
      });
      const payload = storePayload(places, json);

      const earlier = spec.mcp ? await request.read((db) => findCallByKey(db, idempotencyKey)) : null;
      if (spec.mcp) await refuseSlip(offer, earlier, args);
      const wanted = {
        ...{ jobId: job.id, runId: run.id, tool: name, idempotencyKey },
        args: payload,
        gap: scopeGapOf(places, payload, keyed as Keyed | undefined),
        sideEffect: classOf(annotationsOf(offer, earlier)),
        policy: {
          onUnknown: spec.onUnknown,
          onError: spec.onError,
          approval: spec.approval,
          settleSec: settleSecOf(spec),
        },
        urls: [spec.http?.url ?? spec.mcp?.url ?? [], urlsIn(args)].flat(),
      };
      return resultOf(await dispatcher.dispatch(wanted, spec, job, classOf), name, spec, places);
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
