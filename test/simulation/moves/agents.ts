import type { RunFailure, RunResult } from '../../../reconciler/ports.ts';
import type { Run } from '../../../state/tables/runs.ts';
import { exit, type Process } from '../machine.ts';
import { Senders } from '../senders.ts';
import type { World } from '../world.ts';
import { awaitsCall, send, someCall, toolStep } from './calls.ts';
import { SPELLS, type Spell, spellOn } from './spells.ts';

/** One thing that a run's process does. */
export type Deed = (world: World, process: Process) => unknown;

/** A `tool` step asks for as long as it lives, so even a process that is left to itself must yield. */
const MAX_DEEDS = 20;

type Input = (world: World) => object;

/** Needs an answer, so it is given up while no reconciler lives. */
const call =
  (operation: string, input: Input = () => ({})): Deed =>
  (world, { run, handle }) =>
    world.daemons.length > 0 && world.perform({ runId: run.id, tokenHash: handle }, operation, input(world));

/** Goes to the outbox if no reconciler lives, by the script's choice, or because the answer was lost. */
const report =
  (operation: string, inputOf: Input = () => ({})): Deed =>
  async (world, { run, handle, outbox }) => {
    const [input, requestId] = [inputOf(world), `request-${world.serial()}`];
    if (world.daemons.length > 0 && world.dice.chance(0.75)) {
      await world.perform({ runId: run.id, tokenHash: handle, requestId }, operation, input);
      if (world.dice.chance(0.9)) return;
    }
    world.note(`${run.id} leaves ${operation} in its outbox`);
    outbox.push({ operation, input, requestId });
  };

const end =
  (result: (world: World) => Partial<RunResult> = () => ({})): Deed =>
  (world, process) => {
    exit(process, { usage: world.dice.chance(0.3) ? { costUsd: 0.5 } : {}, ...result(world) });
    if (world.dice.chance(0.08)) process.state = 'lingering';
    world.note(`${process.handle} exits (${process.state}): ${process.result?.failure?.code ?? 'success'}`);
  };

const failure = (code: string, more: Partial<RunFailure> = {}) => ({ code, message: code, ...more });
const text: Input = (world) => ({ message: `note ${world.serial()}` });

const succeed = end();
const fail = end(() => ({ failure: failure('exit_1') }));
const checkout = call('issue_checkout');
const claim = call('issue_checkout', (world) => ({ issue: world.someIssue() }));
const done = report('issue_done');
const comment = report('issue_comment', text);
const spend = report('usage', () => ({ costUsd: 1 }));
const checkpoint = report('checkpoint', ({ dice }) => ({ state: dice.between(1, 3) }));
const overload = end(({ dice, now }) => ({
  failure: failure('overloaded', { class: 'transient', retryAt: dice.pick([undefined, now + 90_000]) }),
}));
const split = report('issue_create', (world) => ({
  title: 'Part',
  agent: world.someAgent(),
  blocksParent: world.dice.chance(0.5),
}));
const meddle = report('issue_comment', (world) => ({ ...text(world), issue: world.someIssue() }));
const depend = report('issue_add_blocker', (world) => ({ blocker: world.someIssue() }));
const block = report('issue_block', (world) => ({ ...text(world), external: world.dice.chance(0.3) }));

const later: Deed = (world) => Senders.advance(world, world.dice.between(1, 4));
const atOnce =
  (...deeds: Deed[]): Deed =>
  async (world, process) => {
    for (const deed of deeds) await deed(world, process);
  };

interface Temper {
  weight: number;
  always?: true;
  /** A script that does not exit hangs. A failure in its place means that the command cannot start. */
  script(world: World, run: Run): Deed[] | RunFailure;
}

const temper = (weight: number, ...deeds: Deed[]): Temper => ({ weight, script: () => [...deeds] });

const ASKS = temper(2, report('request_approval', text), succeed);

type Call = ReturnType<typeof someCall>;

const caller = (weight: number, deeds: (one: Call, other: Call) => Deed[]): Temper => ({
  weight,
  script: (world) => deeds(someCall(world), someCall(world)),
});

/** How a run behaves. Each is drawn for both kinds of completion. */
export const TEMPERS: Record<string, Temper> = {
  finishes: { ...temper(4, checkout, done, succeed), always: true },
  'only exits': temper(2, succeed),
  'does nothing': temper(
    1,
    end(() => ({ hasOutput: false })),
  ),
  fails: temper(3, fail),
  'fails midway': temper(2, checkout, fail),
  'finishes and then fails': temper(1, done, fail),
  'is overloaded': temper(4, overload),
  'cannot start': { weight: 1, script: () => failure('no_such_command', { class: 'setup' }) },
  hangs: temper(1, checkout),
  'only comments': temper(2, comment, succeed),
  checkpoints: temper(3, checkpoint, succeed),
  spends: temper(2, spend, spend, done, succeed),
  delegates: temper(2, split, split, succeed),
  'leaves a part to nobody': temper(
    1,
    report('issue_create', () => ({ title: 'Help', blocksParent: true })),
    succeed,
  ),
  'waits for an issue': temper(1, depend, succeed),
  blocks: temper(1, block, succeed),
  'asks for review': temper(3, report('issue_review'), succeed),
  'asks for approval': ASKS,
  releases: temper(1, checkout, report('issue_release'), succeed),
  'spends and releases': temper(
    3,
    checkout,
    report('issue_release'),
    end(() => ({ usage: { costUsd: 1 } })),
  ),
  'comments elsewhere': temper(1, meddle, succeed),
  'races for an issue': temper(2, claim, checkpoint, done, succeed),
  'takes a second issue': temper(2, done, claim, comment, overload),
  calls: caller(4, (one, other) => [send(one), send(other), done, succeed]),
  'calls and then fails': caller(4, (one) => [checkout, send(one), fail]),
  'repeats a call': caller(4, (one) => [send(one), send(one), send(one), succeed]),
  'makes one call thrice at once': caller(3, (one) => [send(one, one, one), done, succeed]),
  'makes two calls at once': caller(3, (one, other) => [send(one, other), send(other, one), succeed]),
  'spends while it calls': caller(2, (one, other) => [atOnce(send(one), later, spend), send(other), succeed]),
  'exits while it calls': caller(2, (one) => [atOnce(send(one), later, succeed)]),
  'calls and then blocks': caller(1, (one) => [send(one), block, succeed]),
};

/** By the command that a declared step runs. A `prompt` step runs the agent. */
const STEP_TEMPERS: Record<string, Temper> = {
  reeve: { weight: 1, script: (_, run) => [toolStep(run)] },
  build: { weight: 1, script: ({ dice }) => [dice.chance(0.8) ? succeed : fail] },
  true: temper(1, succeed),
};

export function temperOf(world: World, { agent, issue, config: { adapter } }: Run): [string, Temper] {
  const command = adapter.type === 'process' ? adapter.command : '';
  const ofStep = STEP_TEMPERS[command];
  if (ofStep) return [`runs ${command}`, ofStep];
  const spell = spellOn(world, agent);
  if (spell) return [`meets ${spell.name}`, suffering(spell)];
  // Or else few jobs would get as far as a second round.
  if (world.project && world.dice.chance(0.6)) return ['finishes', TEMPERS.finishes as Temper];
  // Runs with no issue are few, so left to chance two of them would hardly ever wait for a decision at once.
  const asks = issue === null && world.dice.chance(0.5);
  return asks ? ['asks for approval', ASKS] : world.drawTemper();
}

/** A provider may turn a run away at once, or after it has done some work. */
function suffering({ name, until }: Spell): Temper {
  const met = { ...SPELLS[name](until), message: name };
  const stop = end(() => ({ failure: met }));
  return {
    weight: 1,
    script: ({ dice }) => (met.class === 'setup' ? met : dice.pick([[stop], [stop], [checkout, stop]])),
  };
}

export async function act(world: World, process: Process, deeds = MAX_DEEDS): Promise<void> {
  for (let left = deeds; left > 0 && process.state === 'alive' && process.script.length > 0; left--) {
    if (awaitsCall(world, process)) await Senders.advance(world, world.dice.between(1, 10));
    else await process.script.shift()?.(world, process);
  }
}
