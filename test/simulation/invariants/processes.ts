import { isRunning } from '../machine.ts';
import type { World } from '../world.ts';
import type { Invariants } from './invariant.ts';

/** Judged on the fake machine, so they hold even if the store's own picture is consistent and wrong. */
export const PROCESSES: Invariants<World> = {
  *'one live process per issue'({ processes, workedOn, facts }) {
    const running = processes.filter(isRunning);
    for (const { seq, name } of facts.issues) {
      const own = running.filter(({ run }) => workedOn.get(run.id)?.has(seq));
      if (own.length > 1) yield `${own.map(({ handle }) => handle).join(' and ')} work on ${name}`;
    }
  },

  *'no process without a running run'({ processes, facts }) {
    for (const { handle, run } of processes.filter(isRunning))
      if (!facts.live.some((live) => live.handle === handle))
        yield `${handle} of ${run.id} is not in the store`;
  },

  *'no command starts twice'({ processes }) {
    const ids = processes.filter(({ started }) => started).map(({ run }) => run.id);
    for (const [at, id] of ids.entries()) if (ids.indexOf(id) < at) yield `${id} started twice`;
  },
};
