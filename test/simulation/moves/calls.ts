import type { Run } from '../../../state/tables/runs.ts';
import { exit, type Process } from '../machine.ts';
import type { World } from '../world.ts';
import type { Deed } from './agents.ts';

export const TOOLS = ['tool-0', 'tool-1', 'tool-2'] as const;

type Input = { tool: string; args: object };

/** Asks some reconciler, through the real operation. The process does nothing more until that answers or dies. */
async function request(world: World, process: Process, input: Input): Promise<void> {
  const daemon = world.dice.pick(world.daemons);
  if (!daemon) return;
  const asked = { owner: daemon.owner, isAnswered: false, hasSucceeded: false };
  process.calls.push(asked);
  const credential = { runId: process.run.id, tokenHash: process.handle };
  daemon.senders.watch(
    world.answer(credential, 'call', input, { tools: daemon.senders.service }).then((result) => {
      Object.assign(asked, { isAnswered: true, hasSucceeded: result?.status === 'succeeded' });
    }),
  );
  await world.quiet();
}

export function awaitsCall(world: World, { calls }: Process): boolean {
  return calls.some(({ owner, isAnswered }) => !isAnswered && world.isAlive(owner));
}

/** There are few recipients, so a job's runs often mean the same effect, in the same words or others. */
export function someCall({ dice }: World): (world: World) => Input {
  const [tool, to] = [dice.pick([TOOLS[0], ...TOOLS]), dice.pick(['ann', 'ann', 'bob'])];
  return () => ({ tool, args: dice.chance(0.6) ? { to, body: 'Hello' } : { body: 'Good day', to } });
}

/** Makes the calls at once. */
export const send =
  (...calls: ((world: World) => Input)[]): Deed =>
  async (world, process) => {
    for (const input of calls) await request(world, process, input(world));
  };

/** What `reeve call` does in a `tool` step: it asks until some reconciler answers, and exits by the answer. */
export function toolStep({ config: { adapter } }: Run): Deed {
  const [, tool = '', , args = ''] = adapter.type === 'process' ? adapter.args : [];
  return async function ask(world, process) {
    const answer = process.calls.find(({ isAnswered }) => isAnswered);
    if (answer)
      return exit(process, { failure: answer.hasSucceeded ? null : { code: 'exit', message: 'no' } });
    process.script.push(ask);
    await request(world, process, { tool, args: JSON.parse(args) });
  };
}
