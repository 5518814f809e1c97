import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { launch } from '../support/processes.ts';
import { releasePackage } from './release.ts';

export interface Bench {
  /** An empty folder, removed afterwards. */
  dir: string;
  /** The built package. */
  dist: string;
  /** Each runs a program in `dir` and returns its stdout. They throw unless it exits 0. */
  exec(command: string, ...args: string[]): string;
  reeve(...args: string[]): string;
  /** Starts `reeve` in the background. Whatever still runs in `dir` is killed afterwards. */
  start(...args: string[]): ReturnType<typeof launch>;
  /** Commits the specs folder, first making `dir` a repository if need be. */
  commit(): void;
  /** The same, in a new folder inside this one. */
  inside(name: string): Bench;
  /** Like `inside`, with the release in place of this build. */
  release(name?: string): Bench;
}

export interface Contender {
  label: string;
  /** Comes before each run, and is not timed. */
  prepare?(): unknown;
  run(): unknown;
  /** What a run is timed by, in milliseconds, such as a process's CPU time. By default, the wall clock. */
  clock?(): number;
}

/** Times are compared within one run, since absolute ones say more about the machine than the code. */
export interface Comparison {
  subject: Contender;
  baseline: Contender;
  /** The target: the most that the subject's median may be, as a multiple of the baseline's. */
  maxRatio: number;
  rounds: number;
  /** One round takes so long that an untimed first one would add nothing. */
  skipsWarmUp?: boolean;
  /** Throws if the subject did not do what the benchmark claims to time. */
  verify(): unknown;
  /** How many operations one run makes, if rates are to be shown. */
  operations?: number;
  /** Stops whatever setting up started. */
  close?(): Promise<void>;
}

/** A figure that is no time, and so needs nothing beside it. */
export interface Gauge {
  label: string;
  value: number;
  unit: string;
  /** The target, if it has one. */
  max?: number;
}

/** The default export of each `*.bench.ts`. Setting up is not timed. */
export type Benchmark = (bench: Bench) => Work | Promise<Work>;

/** Several comparisons are measured one after another. */
type Work = Comparison | (Comparison | Gauge)[];

export function benchIn(dir: string, reeveBin: string): Bench {
  const env = { PATH: process.env.PATH, HOME: dir, GIT_CONFIG_NOSYSTEM: '1' };
  function exec(command: string, ...args: string[]) {
    const { status, stdout, stderr, error } = spawnSync(command, args, {
      cwd: dir,
      env,
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    });
    if (status !== 0) throw new Error(`${command} ${args.join(' ')} exited ${status}: ${error ?? stderr}`);
    return stdout;
  }
  function inside(name: string, bin: string) {
    mkdirSync(join(dir, name));
    return benchIn(join(dir, name), bin);
  }
  return {
    dir,
    dist: dirname(reeveBin),
    exec,
    reeve: (...args) => exec(process.execPath, reeveBin, ...args),
    start: (...args) => launch(process.execPath, [reeveBin, ...args], dir, env),
    commit() {
      const settings = ['user.name=Bench', 'user.email=bench@example.com', 'gc.auto=0'];
      exec('git', 'init');
      exec('git', 'add', 'specs');
      exec('git', ...settings.flatMap((each) => ['-c', each]), 'commit', '--quiet', '-m', 'Change the specs');
    },
    inside: (name) => inside(name, reeveBin),
    release: (name = 'release') => inside(name, join(releasePackage(), 'dist/reeve.js')),
  };
}

/** Runs the two in turn, swapping who goes first, so that a busy machine slows both alike. */
export async function measure({ subject, baseline, rounds, skipsWarmUp, verify }: Comparison) {
  const subjectMs: number[] = [];
  const baselineMs: number[] = [];
  const turns = [
    async () => subjectMs.push(await timeMs(subject)),
    async () => baselineMs.push(await timeMs(baseline)),
  ];
  for (const contender of skipsWarmUp ? [] : [subject, baseline]) await timeMs(contender);
  for (let round = 0; round < rounds; round++) {
    for (const turn of turns.reverse()) await turn();
  }
  await verify();
  return { subjectMs: median(subjectMs), baselineMs: median(baselineMs) };
}

export async function timeMs(contender: Contender) {
  const { clock = () => performance.now() } = contender;
  await contender.prepare?.();
  const start = clock();
  await contender.run();
  return clock() - start;
}

export function median(values: number[]) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}
