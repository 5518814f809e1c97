import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Dice } from '../simulation/dice.ts';
import type { Reconciler } from './reconcilers.ts';

/** A run or a command Tool whose command is running now. */
interface Launch {
  id: string;
  supervisor: number;
  command: number;
}

/** Who is at work at one moment. */
export interface Scene {
  runs: Launch[];
  tools: Launch[];
  /** Only those that have started or adopted one of `runs`, or are the parent of one of `tools`. */
  reconcilers: Reconciler[];
}

/** A negative number is a process group. */
type Target = Reconciler | number;

const ofKind = (kind: Reconciler['kind']) => (scene: Scene) =>
  scene.reconcilers.filter((each) => each.kind === kind).map((each) => [each]);
const groupOf = ({ supervisor }: Launch) => -supervisor;

/** Each gives the choices that a scene offers. The targets of one choice die together, as one kill. */
const VICTIMS: Record<string, { weight: number; among(scene: Scene): Target[][] }> = {
  daemon: { weight: 4, among: ofKind('daemon') },
  '--once': { weight: 4, among: ofKind('--once') },
  run: { weight: 2, among: ({ runs }) => runs.map((run) => [groupOf(run)]) },
  "run's command": { weight: 1, among: ({ runs }) => runs.map((run) => [run.command]) },
  "run's supervisor": { weight: 1, among: ({ runs }) => runs.map((run) => [run.supervisor]) },
  tool: { weight: 6, among: ({ tools }) => tools.map((tool) => [groupOf(tool)]) },
  "tool's command": { weight: 4, among: ({ tools }) => tools.map((tool) => [tool.command]) },
  "tool's supervisor": { weight: 4, among: ({ tools }) => tools.map((tool) => [tool.supervisor]) },
  everything: {
    weight: 1,
    among: ({ reconcilers, runs, tools }) =>
      reconcilers.length > 0 ? [[...reconcilers, ...[...runs, ...tools].map(groupOf)]] : [],
  },
};

/** Kills one victim that is at work, and returns its kind. Null if there was none, or it ended first. */
export function strike(scene: Scene, dice: Dice): string | null {
  const bag = Object.entries(VICTIMS).flatMap(([kind, { weight, among }]) =>
    among(scene).length > 0 ? Array<string>(weight).fill(kind) : [],
  );
  const kind = dice.pick(bag);
  return kind && dice.pick(VICTIMS[kind].among(scene)).map(kill).includes(true) ? kind : null;
}

function kill(target: Target): boolean {
  try {
    if (typeof target === 'number') return process.kill(target, 'SIGKILL');
    target.isKilled = true;
    return process.kill(target.pid, 'SIGKILL');
  } catch {
    return false;
  }
}

/** As a power cut would, but for what the disk still had to write. */
export async function killHost(stateDir: string, reconcilers: Reconciler[]) {
  reconcilers.forEach(kill);
  for (const { pid, group, text } of await processTable())
    if (pid === group && text.includes(`${stateDir}/`)) kill(-group);
}

/** Reads the process table. A supervisor leads its group, and its script names its folder, somewhere in `home`. */
export async function lookAround(home: string, reconcilers: Set<Reconciler>): Promise<Scene> {
  const table = await processTable();
  const launches = (folder: string) =>
    table.flatMap(({ pid, parent, group, text }) => {
      const id =
        pid === group && text.includes(`${home}/`) && text.split(`/${folder}/`)[1]?.match(/^[\w-]+/)?.[0];
      // The supervisor's own subshells all have its command line.
      const isCommand = (each) => each.group === pid && each.text !== text && !PLUMBING.test(each.text);
      const command = id && table.find(isCommand)?.pid;
      return command ? [{ id, supervisor: pid, parent, command }] : [];
    });
  const [runs, tools] = [launches('runs'), launches('calls')];
  const isAtWork = ({ pid, stderr }: Reconciler) =>
    runs.some(({ id }) => stderr().includes(id)) || tools.some(({ parent }) => parent === pid);
  return { runs, tools, reconcilers: [...reconcilers].filter((each) => !each.isKilled && isAtWork(each)) };
}

/** What a supervisor starts for itself, which it names by absolute path. */
const PLUMBING = /^\S*\/(dd|wc|tail|mv) |^\S*\/sleep \d+$/;

export async function processTable() {
  const columns = 'pid=,ppid=,pgid=,stat=,command=';
  const { stdout } = await promisify(execFile)('ps', ['-axww', '-o', columns], { maxBuffer: 2 ** 28 });
  return [...stdout.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm)].map(
    ([, pid, parent, group, text]) => ({ pid: +pid, parent: +parent, group: +group, text }),
  );
}
