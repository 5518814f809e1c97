import * as z from 'zod';
import { blockIssue, createIssue } from '../../reconciler/apply/issues.ts';
import { holdOnIssue } from '../../reconciler/rules/holds.ts';
import { resumeWith } from '../../reconciler/rules/recover.ts';
import { ReeveError } from '../../specs/errors.ts';
import { priority } from '../../specs/kinds/issue.ts';
import { storable } from '../../state/storable.ts';
import type { Tx } from '../../state/store.ts';
import { getLiveAgent } from '../../state/tables/agents.ts';
import { type Issue, isFinished, issues } from '../../state/tables/issues.ts';
import { fleetSpec, getLiveResource } from '../../state/tables/resources.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import { isListed } from '../tools/tool-access.ts';
import { issueOfRun, touchIssue } from './access.ts';
import { flag, message, newName, reference, shortText } from './inputs.ts';
import { blockOn } from './issue-blockers.ts';
import { authorOf, operation } from './operation.ts';

const input = z.strictObject({
  name: newName
    .optional()
    .describe('A name for it. Creating the same name under the same parent again changes nothing.'),
  title: shortText.describe('What is to be done, in one line.'),
  description: message.optional().describe('The details.'),
  agent: reference.optional().describe('The agent to assign it to.'),
  user: shortText.optional().describe('The person to assign it to, in place of an agent.'),
  priority: priority.default('medium').describe('How urgent it is.'),
  parent: reference
    .optional()
    .describe("The issue that it is part of. Inside a run, the run's issue if left out."),
  blocksParent: flag.describe('Makes the parent wait until this issue is done.'),
  runSpec: reference.optional().describe('The RunSpec of its job.'),
  project: reference.optional().describe("The Project that it is to change. Its parent's if left out."),
});

export const create = operation({
  summary:
    'Create an issue. Inside a run it is a child of the issue in hand, and if an earlier run of the job created the same issue you get that one.',
  for: 'both',
  isReport: true,
  input,
  perform: (wanted, { write }) =>
    write(async (tx, actor) => {
      const own = actor.kind === 'run' ? await issueOfRun(tx, actor.run) : null;
      const parent = wanted.parent === undefined ? own : await issues.get(tx, wanted.parent);
      await checkReferences(tx, wanted, parent);
      if (actor.kind === 'run' && wanted.runSpec) await refuseBorrowedTools(tx, actor.run, wanted);
      await touchIssue(tx, actor, parent);

      // That may have checked the parent out, and so changed the run's job.
      const run = actor.kind === 'run' ? await runs.get(tx, actor.run.id) : null;
      const existing = await findExisting(tx, wanted, parent, run);
      const name = existing?.name ?? wanted.name ?? tx.newId(slug(wanted.title)).slice(0, -6);
      if (run && existing?.creatorJobId === run.jobId)
        await issues.update(tx, name, { creatorRunId: run.id });
      if (!existing) {
        const lineage = run ? await lineageOf(tx, run, own) : {};
        if (lineage instanceof ReeveError) return lineage;
        const { title, description = '', agent, user, runSpec, project } = wanted;
        const author = authorOf(actor);
        await createIssue(tx, {
          issue: {
            ...{ name, title, description, runSpec, project, ...lineage },
            origin: actor.kind === 'run' ? 'agent' : 'person',
            status: 'todo',
            priority: wanted.priority,
            assigneeAgent: agent,
            assigneeUser: user,
            firstAssignee: agent ?? user,
            parent: parent?.name,
          },
          reason: `by ${author.name}`,
        });
      }
      if (parent && wanted.blocksParent) await blockOn(tx, actor, parent, await issues.get(tx, name));
      return { message: `issue ${name} ${existing ? 'already exists' : 'created'}`, issue: name };
    }),
});

/**
 * The issue that was made for this request before: the one of its name, or else one that an earlier run of
 * the job made from the same words. A run is given each of those once, so one that asks twice has two.
 */
async function findExisting(
  tx: Tx,
  wanted: z.output<typeof input>,
  parent: Issue | null,
  run: Run | null,
): Promise<Issue | null> {
  const isJobsOwn = (issue: Issue) => run !== null && issue.creatorJobId === run.jobId;
  // One that a run made before its checkout has no parent, though its continuation has an issue in hand.
  const isInPlace = (issue: Issue) =>
    issue.parent === null ? wanted.parent === undefined && isJobsOwn(issue) : issue.parent === parent?.name;
  if (wanted.name !== undefined) {
    const named = await issues.find(tx, wanted.name);
    if (!named || (named.origin !== 'git' && isInPlace(named))) return named;
    throw new ReeveError('conflict', `there is already an issue ${wanted.name}. Choose another name.`);
  }
  if (!run) return null;
  const assignee = wanted.agent ?? wanted.user ?? null;
  const made = await issues.select(tx, 'WHERE creator_job_id = ? ORDER BY seq', [run.jobId]);
  const isSame = (issue: Issue) =>
    issue.title === storable(wanted.title) &&
    issue.description === storable(wanted.description ?? '') &&
    isInPlace(issue) &&
    issue.runSpec === (wanted.runSpec ?? null) &&
    issue.project === (wanted.project ?? null) &&
    // The first may have been renamed since, or the issue claimed or reassigned.
    [issue.firstAssignee, issue.assigneeAgent ?? issue.assigneeUser].includes(assignee);
  return made.find((issue) => issue.creatorRunId !== run.id && isSame(issue)) ?? null;
}

async function checkReferences(tx: Tx, wanted: z.output<typeof input>, parent: Issue | null): Promise<void> {
  if (wanted.agent && wanted.user)
    throw new ReeveError('usage', 'an issue has one assignee. Give an agent or a user, not both.');
  if (wanted.blocksParent && !parent) throw new ReeveError('usage', 'there is no parent to block. Name one.');
  if (wanted.agent) await getLiveAgent(tx, wanted.agent);
  if (wanted.runSpec) await getLiveResource(tx, 'RunSpec', wanted.runSpec);
  if (wanted.project) await getLiveResource(tx, 'Project', wanted.project);
}

/** A declared step may call a Tool that its agent does not list. That must not become an agent's way round its list. */
async function refuseBorrowedTools(
  tx: Tx,
  run: Run,
  { runSpec = '', agent }: z.output<typeof input>,
): Promise<void> {
  const listed = agent ? (await getLiveAgent(tx, agent)).spec.tools : run.config.tools;
  const { steps } = (await getLiveResource(tx, 'RunSpec', runSpec)).spec;
  const borrowed = steps.find(({ tool }) => tool && !isListed(tool, listed))?.tool;
  if (borrowed)
    throw new ReeveError(
      'refused',
      `RunSpec ${runSpec} calls ${borrowed}, which agent ${agent ?? run.agent} does not list.`,
    );
}

/** Issues that beget issues are bounded, and reaching the bound blocks the issue in hand so that a person sees it. */
async function lineageOf(tx: Tx, run: Run, own: Issue | null) {
  const { maxCreatedIssues, maxIssueDepth } = await fleetSpec(tx);
  const rootJobId = own?.rootJobId ?? run.jobId;
  const depth = (own?.depth ?? 0) + 1;
  const created = await issues.count(tx, 'WHERE root_job_id = ?', [rootJobId]);
  if (depth <= maxIssueDepth && created < maxCreatedIssues)
    return { rootJobId, depth, creatorJobId: run.jobId, creatorRunId: run.id };

  const reason =
    depth > maxIssueDepth
      ? `its chain of created issues is ${maxIssueDepth} deep (maxIssueDepth in the Fleet)`
      : `agents have created ${created} issues from ${rootJobId} (maxCreatedIssues in the Fleet)`;
  if (own && !isFinished(own.status) && !holdOnIssue(own)) {
    const comment = `Blocked because it may create no more issues: ${reason}.\n${resumeWith(own.name)}`;
    await blockIssue(tx, { issue: own.name, reason, comment, byRun: run.id });
  }
  return new ReeveError('refused', `no more issues may be created: ${reason}.`);
}

function slug(title: string): string {
  const words = title
    .normalize('NFKD')
    .replace(/\p{Mark}/gu, '')
    .toLowerCase()
    .match(/[a-z\d]+/g) ?? ['issue'];
  return words.slice(0, 5).join('-').slice(0, 40).replace(/-$/, '');
}
