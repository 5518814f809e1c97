import { isAbsolute, relative, resolve } from 'node:path';
import * as z from 'zod';
import { writeCheckpoint } from '../../reconciler/apply/checkpoints.ts';
import { noteProgress, recordArtifact } from '../../reconciler/apply/progress.ts';
import { aboutRun } from '../../reconciler/apply/run-event.ts';
import { stopRun } from '../../reconciler/apply/stop.ts';
import { addUsage } from '../../reconciler/apply/usage.ts';
import { observeWorld } from '../../reconciler/observe.ts';
import { whyNoSpending } from '../../reconciler/rules/metering.ts';
import { pricedFor } from '../../reconciler/rules/pricing.ts';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { ReeveError } from '../../specs/errors.ts';
import { usd } from '../../specs/kinds/fields.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { lastAgentCheckpoint } from '../../state/tables/checkpoints.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { crashPoint } from '../system/crash-points.ts';
import { digestFile } from '../system/file-digest.ts';
import { workspaceOf } from '../system/places.ts';
import { sightOf } from '../system/run-sight.ts';
import type { Sight } from '../system/sight.ts';
import { issueOfRun, touchIssue } from './access.ts';
import { jsonValue, message, shortText } from './inputs.ts';
import { operation } from './operation.ts';

export const checkpoint = operation({
  summary: 'Save where you are, for the next run. A state that differs from the last counts as progress.',
  for: 'runs',
  isReport: true,
  input: z.strictObject({
    state: jsonValue.describe('Any JSON value.'),
  }),
  async perform({ state }, { write }) {
    crashPoint('checkpoint:before');
    const result = await write(async (tx, actor) => {
      const { run } = actor;
      await touchIssue(tx, actor, await issueOfRun(tx, run));
      const job = await jobs.get(tx, run.jobId);
      const last = await lastAgentCheckpoint(tx, job.id);
      if (last && canonicalJson(last.state) === canonicalJson(state)) {
        return { message: 'checkpoint unchanged, so it is not progress', id: last.id, changed: false };
      }
      const id = await writeCheckpoint(tx, job, run.id, 'agent', state);
      await noteProgress(tx, job, run.id);
      await tx.emit(aboutRun(run, 'job.checkpoint', 'wrote a checkpoint'));
      return { message: 'checkpoint saved', id, changed: true };
    });
    crashPoint('checkpoint:after');
    return result;
  },
});

export const nextAction = operation({
  summary: 'Record what the next run should do first.',
  for: 'runs',
  isReport: true,
  input: z.strictObject({ message: message.describe('The next action.') }),
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      await touchIssue(tx, actor, await issueOfRun(tx, actor.run));
      await jobs.update(tx, actor.run.jobId, { nextAction: input.message });
      await tx.emit(aboutRun(actor.run, 'job.next_action', 'recorded a next action'));
      return { message: 'next action recorded' };
    }),
});

export const artifact = operation({
  summary: 'Record a file or link that the job has produced.',
  for: 'runs',
  isReport: true,
  input: z.strictObject({
    path: z.string().min(1).max(4096).describe('A file, relative to the workspace or absolute, or a URL.'),
    description: shortText.optional().describe('What it is.'),
  }),
  async perform({ path, description }, { read, write, places }) {
    const { run, job } = await read(async (db, { run }) => ({ run, job: await jobs.get(db, run.jobId) }));
    const found = /^https?:\/\//.test(path)
      ? { path, size: null, sha256: null }
      : await locate(workspaceOf(places, job), path, sightOf(places, run, job));
    return write(async (tx, actor) => {
      await touchIssue(tx, actor, await issueOfRun(tx, actor.run));
      await recordArtifact(tx, { ...found, description, jobId: job.id, runId: actor.run.id });
      return { message: `artifact ${found.path} recorded`, ...found };
    });
  },
});

async function locate(workspace: string, path: string, sight: Sight) {
  const file = resolve(workspace, path);
  const digest = await digestFile(file, sight);
  if (!digest) throw new ReeveError('not_found', `there is no file ${file}. Write it before recording it.`);
  const inside = relative(workspace, file);
  return { ...digest, path: inside.startsWith('../') || isAbsolute(inside) ? file : inside };
}

const tokens = z.int().min(0).max(1e12).optional();

export const usage = operation({
  summary: "Add to this run's tokens and cost. The cost counts against budgets.",
  for: 'runs',
  isReport: true,
  input: z.strictObject({
    costUsd: usd.optional().describe("US dollars. Default: the tokens at the Fleet's prices."),
    inputTokens: tokens.describe('Input tokens, cached ones excluded.'),
    cachedInputTokens: tokens.describe('Cached input tokens.'),
    outputTokens: tokens.describe('Output tokens.'),
    model: shortText.optional().describe('The model whose price applies.'),
  }),
  perform: ({ model = null, ...reported }, { write }) =>
    write(async (tx, { run }) => {
      const world = await observeWorld(tx);
      const used = pricedFor(run, { usage: reported, model }, world.fleet);
      // The report that crosses the limit lets the run finish what was paid for. Spending on stops it.
      const over =
        used.costUsd && whyNoSpending(await getAgent(tx, run.agent), await jobs.get(tx, run.jobId), world);
      await addUsage(tx, run, used);
      await tx.emit(aboutRun(run, 'run.usage', `used ${JSON.stringify(used)}`));
      if (over) await stopRun(tx, { run, reason: over });
      return { message: 'usage recorded' };
    }),
});
