import * as z from 'zod';
import { hosts } from '../../state/tables/hosts.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import { reference } from './inputs.ts';
import { operation } from './operation.ts';

function setDraining(draining: boolean, summary: string) {
  return operation({
    summary,
    for: 'operators',
    input: z.strictObject({ host: reference.describe("The host's name.") }),
    perform: ({ host }, { write }) =>
      write(async (tx, actor) => {
        const { name } = await hosts.get(tx, host);
        const state = `host ${name} ${draining ? 'is draining' : 'takes work again'}`;
        await hosts.update(tx, name, { draining });
        await tx.emit({
          type: draining ? 'host.draining' : 'host.joined',
          message: `${state}, said ${actor.name}`,
        });
        const runs = (await liveRuns(tx)).filter((run) => run.host === name).length;
        return {
          message: `${state}. It has ${runs} live run${runs === 1 ? '' : 's'}`,
          host: name,
          liveRuns: runs,
        };
      }),
  });
}

export const drainHost = setDraining(
  true,
  'Give a host no new work. Its runs, and the steps of jobs that it has begun, go on.',
);
export const resumeHost = setDraining(false, 'Let a drained host take work again.');
