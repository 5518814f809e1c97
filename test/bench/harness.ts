import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';

export interface Bench {
  /** An empty folder, removed afterwards. */
  dir: string;
  /** The built package. */
  dist: string;
  /** Each runs a program in `dir` and returns its stdout. They throw unless it exits 0. */
  exec(command: string, ...args: string[]): string;
  reeve(...args: string[]): string;
}

export interface Contender {
  label: string;
  /** Comes before each run, and is not timed. */
  prepare?(): unknown;
  run(): unknown;
}

/** Times are compared within one run, since absolute ones say more about the machine than the code. */
export interface Comparison {
  subject: Contender;
  baseline: Contender;
  /** The target: the most that the subject's median may be, as a multiple of the baseline's. */
  maxRatio: number;
  rounds: number;
  /** Throws if the subject did not do what the benchmark claims to time. */
  verify(): unknown;
  /** How many operations one run makes, if rates are to be shown. */
  operations?: number;
  /** Stops whatever setting up started. */
  close?(): Promise<void>;
}

/** The default export of each `*.bench.ts`. Setting up is not timed. */
export type Benchmark = (bench: Bench) => Comparison | Promise<Comparison>;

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
  return {
    dir,
    dist: dirname(reeveBin),
    exec,
    reeve: (...args) => exec(process.execPath, reeveBin, ...args),
  };
}

/** Runs the two in turn, swapping who goes first, so that a busy machine slows both alike. */
export async function measure({ subject, baseline, rounds, verify }: Comparison) {
  const subjectMs: number[] = [];
  const baselineMs: number[] = [];
  const turns = [
    async () => subjectMs.push(await timeMs(subject)),
    async () => baselineMs.push(await timeMs(baseline)),
  ];
  await timeMs(subject);
  await timeMs(baseline);
  for (let round = 0; round < rounds; round++) {
    for (const turn of turns.reverse()) await turn();
  }
  await verify();
  return { subjectMs: median(subjectMs), baselineMs: median(baselineMs) };
}

export async function timeMs(contender: Contender) {
  await contender.prepare?.();
  const start = performance.now();
  await contender.run();
  return performance.now() - start;
}

export function median(values: number[]) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}
