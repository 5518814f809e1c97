import * as z from 'zod';
import { getAgent } from '../../state/tables/agents.ts';
import { liveRuns, runs } from '../../state/tables/runs.ts';
import { dropSessions } from '../../state/tables/sessions.ts';
import { defaultTaskKey } from '../../state/tables/wakes.ts';
import { reference } from './inputs.ts';
import { operation } from './operation.ts';

export const resetSession = operation({
  summary: "Forget an agent's conversations, so that its next run starts a new one.",
  for: 'operators',
  input: z.strictObject({
    agent: reference.describe("The agent's name."),
    taskKey: reference.optional().describe("Only this task's. An issue's name stands for its task."),
  }),
  perform: ({ agent: name, taskKey }, { write }) =>
    write(async (tx, actor) => {
      const { name: agent } = await getAgent(tx, name);
      const keys: (string | undefined)[] =
        taskKey === undefined ? [undefined] : [taskKey, defaultTaskKey(taskKey)];
      let count = await dropSessions(tx, agent, keys[0]);
      if (count === 0 && keys[1]) count = await dropSessions(tx, agent, keys[1]);
      // A live run would otherwise store its conversation again when it ends.
      for (const run of await liveRuns(tx)) {
        if (run.agent === agent && (taskKey === undefined || keys.includes(run.taskKey)))
          await runs.update(tx, run.id, { forgetsSession: true });
      }
      const message = `${count} session${count === 1 ? '' : 's'} of agent ${agent} reset`;
      await tx.emit({ type: 'session.reset', agent, message: `${message} by ${actor.name}` });
      return { message, count };
    }),
});
