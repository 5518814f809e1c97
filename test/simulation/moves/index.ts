import { Daemon } from '../daemon.ts';
import { exit, isRunning, lose } from '../machine.ts';
import { Senders } from '../senders.ts';
import type { World } from '../world.ts';
import { act } from './agents.ts';
import { COMMITS } from './commits.ts';
import type { Move, Moves } from './move.ts';
import { OPERATORS } from './operators.ts';
import { PEOPLE } from './projects.ts';
import { WEATHER } from './spells.ts';

const MAX_STATIONS = 3;
const MINUTE_MS = 60_000;

function reconcile(world: World, turns?: number) {
  const { dice, daemons } = world;
  const daemon = dice.pick(daemons) ?? new Daemon(world);
  if (!daemon.isBusy)
    daemon.begin({ sync: dice.chance(0.8), schedules: dice.chance(0.6), sweep: dice.chance(0.05) });
  return daemon.advance(turns);
}

function stepClock(weight: number, least: number, most: number): Move {
  return {
    weight,
    make(world) {
      const ms = world.dice.between(least * MINUTE_MS, most * MINUTE_MS);
      world.now += ms;
      if (ms < 0) for (const other of [world.provider, world.project]) other?.clockGoesBack(-ms);
      world.note(`it is ${new Date(world.now).toISOString()}`);
    },
  };
}

const someProcess = ({ dice, processes }: World) => dice.pick(processes.filter(isRunning));

const PROGRESS: Moves = {
  'finish a pass': { weight: 36, always: true, make: (world) => reconcile(world) },
  'take part of a pass': {
    weight: 40,
    always: true,
    make: (world) => reconcile(world, world.dice.between(1, 12)),
  },
  'let the runs work': {
    weight: 50,
    always: true,
    async make(world) {
      for (const process of world.processes.filter(isRunning))
        await act(world, process, world.dice.between(0, 4));
    },
  },
  'let the calls go on': {
    weight: 10,
    always: true,
    make: (world) => Senders.advance(world, world.dice.between(1, 8)),
  },
  'let time pass': { ...stepClock(10, 0, 12), always: true },
};

const MEDDLING = [
  COMMITS['declare blockers for work under way'],
  COMMITS.reassign,
  OPERATORS['add a blocker'],
  OPERATORS['cancel a run'],
  OPERATORS.finish,
  OPERATORS.assign,
];

const FAULTS: Moves = {
  // The gap between queueing a run and starting it is too narrow for chance to find often.
  'meddle with a launch': {
    weight: 8,
    async make(world) {
      const daemon = world.dice.pick(world.daemons) ?? new Daemon(world);
      if (!daemon.isBusy) daemon.begin({ sync: true, schedules: true, sweep: false });
      while (daemon.isBusy && !world.facts.live.some(({ status }) => status === 'queued'))
        await daemon.advance(1);
      await world.dice.pick(MEDDLING)?.make(world);
      if (daemon.isBusy && world.dice.chance(0.5)) daemon.kill('before the launch');
    },
  },
  // So is the time that a call is in flight.
  'kill a reconciler in a call': {
    weight: 10,
    async make(world) {
      for (const process of world.processes.filter(isRunning)) await act(world, process, 1);
      await Senders.advance(world, world.dice.between(1, 3));
      const daemon = world.daemons.find(({ senders }) => senders.isBusy);
      if (!daemon) return;
      daemon.kill('in a call');
      new Daemon(world);
    },
  },
  // Left to chance, most calls would be made only after the faults have stopped.
  'press on to a call': {
    weight: 10,
    always: true,
    async make(world) {
      await reconcile(world);
      for (const process of world.processes.filter(isRunning)) await act(world, process, 3);
      await Senders.advance(world, world.dice.between(2, 12));
    },
  },
  'start another reconciler': {
    weight: 5,
    make: (world) => world.daemons.length < MAX_STATIONS && new Daemon(world),
  },
  'kill a reconciler': { weight: 3, make: ({ dice, daemons }) => dice.pick(daemons)?.kill('from outside') },
  'lose a process': {
    weight: 2,
    make(world) {
      const process = someProcess(world);
      if (process) lose(process);
    },
  },
  "meet a supervisor's deadline": {
    weight: 1,
    make(world) {
      const process = someProcess(world);
      if (process) exit(process, { timedOut: true, failure: { code: 'signal', message: 'SIGKILL' } });
    },
  },
  reboot: {
    weight: 1,
    make({ daemons, processes }) {
      for (const daemon of [...daemons]) daemon.kill('by a reboot');
      for (const process of processes.filter(isRunning)) lose(process);
    },
  },
  'step the clock forward': stepClock(3, 30, 180),
  'step the clock back': stepClock(2, -120, -1),
};

export const MOVES: Moves = { ...PROGRESS, ...FAULTS, ...WEATHER, ...COMMITS, ...OPERATORS };

/** A round takes dozens of turns, so left to chance nearly all of them would come after the faults have stopped. */
async function pressOn(world: World, seconds: number, turns?: number): Promise<void> {
  world.now += seconds * 1000;
  for (const process of world.processes.filter(isRunning)) await act(world, process, 3);
  await reconcile(world);
  await Senders.advance(world, turns);
}

/** A seed with a project draws most of its moves from these. */
export const PROJECT_MOVES: Moves = {
  ...PEOPLE,
  'press on with a delivery': {
    weight: 14,
    always: true,
    make: (world) => pressOn(world, world.dice.pick([1, 3, 10, 60]), world.dice.between(4, 40)),
  },
  'go another round': {
    weight: 12,
    always: true,
    async make(world) {
      await PEOPLE.review?.make(world);
      for (const seconds of [60, 1, 1]) await pressOn(world, seconds);
    },
  },
};
