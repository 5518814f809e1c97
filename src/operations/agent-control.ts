import * as z from 'zod';
import { askForProbe } from '../../reconciler/apply/agent-holds.ts';
import { addComment } from '../../reconciler/apply/comments.ts';
import { apply } from '../../reconciler/apply/index.ts';
import { queueWake } from '../../reconciler/apply/wakes.ts';
import { observeIssue, observeWorld } from '../../reconciler/observe.ts';
import { forgive } from '../../reconciler/rules/agent-faults.ts';
import { stopOn, wakeAgent } from '../../reconciler/rules/availability.ts';
import { liftHold } from '../../reconciler/rules/holds.ts';
import { sendBack } from '../../reconciler/rules/rework.ts';
import { whyNoRun } from '../../reconciler/rules/start.ts';
import type { IssueView } from '../../reconciler/views.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Tx } from '../../state/store.ts';
import { type Agent, agentStates, getLiveAgent, liveAgents } from '../../state/tables/agents.ts';
import type { Author } from '../../state/tables/comments.ts';
import { queuedWakesForTask } from '../../state/tables/wakes.ts';
import { flag, reference, shortText } from './inputs.ts';
import { authorOf, operation } from './operation.ts';

export const wake = operation({
  summary: 'Ask for a run of an agent.',
  for: 'operators',
  input: z.strictObject({
    agent: reference.describe("The agent's name."),
    issue: reference.optional().describe('The issue to work on.'),
    taskKey: reference
      .optional()
      .describe('Names the task: wakes with one key merge, and share an agent session.'),
    message: shortText.optional().describe('Why, for the prompt.'),
  }),
  perform: ({ issue, taskKey, ...input }, { write }) =>
    write(async (tx, actor) => {
      const agent = await getLiveAgent(tx, input.agent);
      if (issue && taskKey) await refuseIfKeyTaken(tx, agent, taskKey, issue);
      const reason = input.message ?? `${actor.name} asked`;
      const action = wakeAgent(agent, { issue, taskKey, source: 'on_demand', reason: 'manual' }, reason);
      const view = issue === undefined ? null : await observeIssue(tx, issue);
      const obstacle = view && whyNoRun(view, agent.name, true);
      if (view && !obstacle && !action.skip) await clearTheWay(tx, view, authorOf(actor), input.message);
      const { id, status, skipReason } = await queueWake(
        tx,
        obstacle ? { ...action, skip: obstacle } : action,
      );
      if (skipReason) return new ReeveError('refused', `the wake was skipped: ${skipReason}.`);

      await askForProbe(tx, agent);
      const hold = stopOn(agent, await observeWorld(tx));
      const outcome = status === 'merged' ? `merged into ${id}, which is already queued` : `${id} queued`;
      return {
        message: hold ? `${outcome}. It waits, because ${hold.why} (${hold.remedy})` : outcome,
        id,
        status,
      };
    }),
});

/** A message for work in review is feedback. It is kept as a comment, since the rework may take several runs. */
async function clearTheWay(tx: Tx, view: IssueView, author: Author, message?: string): Promise<void> {
  if (!message || view.issue.status !== 'in_review')
    return apply(tx, liftHold(view.issue, `woken by ${author.name}`));
  await addComment(tx, view.issue.name, author, message);
  await apply(tx, sendBack(view, author.name));
}

/** A run has one issue, so a merge would lose the second. */
async function refuseIfKeyTaken(tx: Tx, agent: Agent, taskKey: string, issue: string): Promise<void> {
  const queued = (await queuedWakesForTask(tx, agent.name, taskKey)).find((wake) => wake.issue !== null);
  if (!queued || queued.issue === issue) return;
  const cause = `${queued.id} is queued with task key ${taskKey} for issue ${queued.issue}`;
  throw new ReeveError('conflict', `${cause}. Wait until it starts, or use another key.`);
}

export async function setPaused(tx: Tx, agent: Agent, paused: boolean, by: string): Promise<void> {
  if (agent.paused === paused) return;
  const verb = paused ? 'paused' : 'resumed';
  await agentStates.update(tx, agent.name, { paused });
  await tx.emit({
    type: `agent.${verb}`,
    agent: agent.name,
    message: `agent ${agent.name} ${verb} by ${by}`,
  });
}

const pauseInput = z.strictObject({
  agent: reference.optional().describe("The agent's name."),
  all: flag.describe('Every agent.'),
});

async function chosenAgents(tx: Tx, { agent, all }: z.output<typeof pauseInput>): Promise<Agent[]> {
  if (all === (agent !== undefined)) throw new ReeveError('usage', 'name one agent, or give --all.');
  return agent === undefined ? liveAgents(tx) : [await getLiveAgent(tx, agent)];
}

export const pause = operation({
  summary: 'Start no new run of an agent. A live run goes on.',
  for: 'operators',
  input: pauseInput,
  perform: (input, { write }) =>
    write(async (tx, { name }) => {
      const agents = await chosenAgents(tx, input);
      for (const agent of agents) await setPaused(tx, agent, true, name);
      const subject = input.agent ? `agent ${input.agent}` : 'every agent';
      return {
        message: `${subject} is paused. A live run goes on, unless you cancel it`,
        agents: agents.map((agent) => agent.name),
      };
    }),
});

export const resume = operation({
  summary: 'Lift a pause made at run time, and any hold for a fault of the agent.',
  for: 'operators',
  input: pauseInput,
  perform: (input, { write }) =>
    write(async (tx, { name }) => {
      const agents = await chosenAgents(tx, input);
      const world = await observeWorld(tx);
      const lines = [];
      for (const agent of agents) {
        await setPaused(tx, agent, false, name);
        await apply(tx, forgive(agent, `resumed by ${name}`));
        const hold = stopOn({ ...agent, paused: false }, world);
        lines.push(
          hold
            ? `agent ${agent.name} still waits: ${hold.why} (${hold.remedy})`
            : `agent ${agent.name} is resumed`,
        );
      }
      return { message: lines.join('\n'), agents: agents.map((agent) => agent.name) };
    }),
});
