import * as z from 'zod';
import { askForProbe } from '../../reconciler/apply/agent-holds.ts';
import { createIssue } from '../../reconciler/apply/issues.ts';
import { queueWake } from '../../reconciler/apply/wakes.ts';
import { refusalOf, wakeAgent } from '../../reconciler/rules/availability.ts';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { getLiveAgent } from '../../state/tables/agents.ts';
import { issues } from '../../state/tables/issues.ts';
import { getLiveResource } from '../../state/tables/resources.ts';
import { newName, reference } from './inputs.ts';
import { operation } from './operation.ts';

export const startJob = operation({
  summary: 'Make an issue that runs a RunSpec. Given the same id again, it changes nothing.',
  for: 'operators',
  input: z.strictObject({
    runSpec: reference.describe("The RunSpec's name."),
    agent: reference.describe('The agent that is to do it.'),
    id: newName.optional().describe("The issue's name."),
  }),
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      const { name: runSpec, spec } = await getLiveResource(tx, 'RunSpec', input.runSpec);
      const agent = await getLiveAgent(tx, input.agent);
      await askForProbe(tx, agent);
      const name = input.id ?? tx.newId(runSpec).slice(0, -6);
      const existing = await issues.find(tx, name);
      if (existing?.runSpec === runSpec && existing.assigneeAgent === agent.name) {
        return { message: `issue ${name} is ${existing.status}`, issue: name, created: false };
      }
      if (existing)
        throw new ReeveError(
          'conflict',
          `issue ${name} exists, with another RunSpec or agent. Choose another --id.`,
        );

      const reason = `asked for by ${actor.name}`;
      const issue = {
        name,
        title: oneLine(spec.objective, 200),
        description: '',
        runSpec,
        assigneeAgent: agent.name,
      };
      await createIssue(tx, {
        issue: { ...issue, origin: 'person', status: 'todo', priority: 'medium' },
        reason,
      });
      if (refusalOf(agent, 'assignment'))
        await queueWake(tx, wakeAgent(agent, { issue: name, source: 'on_demand', reason: 'manual' }, reason));
      return { message: `issue ${name} created`, issue: name, created: true };
    }),
});
