/** Scripts that try things from inside a run, and say how each went. */
import { agent, issue, type Sandbox } from '../support/index.ts';

type Tries = Record<string, string>;

export const task = (name = 'work', spec = {}) => issue(name, { assigneeAgent: 'dev', ...spec });

/** The agent `dev`, isolated unless `spec` says otherwise, which gets one run for an issue. */
export const dev = (script: string, spec = {}) =>
  agent('dev', script, { isolation: {}, autoRecover: false, ...spec });

export function trying(tries: Tries) {
  return Object.entries(tries)
    .map(
      ([name, script]) =>
        `if (${script}) >/dev/null 2>&1; then echo "${name}: yes"; else echo "${name}: no"; fi`,
    )
    .join('\n');
}

export function answersIn(text: string) {
  return Object.fromEntries(
    [...text.matchAll(/^(.+): (yes|no)$/gm)].map(([, name, answer]) => [name, answer]),
  );
}

export function all(tries: Tries, answer: string) {
  return Object.fromEntries(Object.keys(tries).map((name) => [name, answer]));
}

/** The runs of `dev`, oldest first. */
export async function runsOfDev(reeve: (args: string) => ReturnType<Sandbox['reeve']>) {
  const runs = JSON.parse((await reeve('get runs -o json')).stdout).filter((run) => run.agent === 'dev');
  return runs.toSorted((a, b) => (a.createdAt < b.createdAt ? -1 : 1));
}

/** Reconciles once, and gives what the first run of `dev` said of its tries. */
export async function answersOf(reeve: Parameters<typeof runsOfDev>[0]) {
  const { stderr } = await reeve('reconcile --once');
  const [run] = await runsOfDev(reeve);
  if (run?.exitCode !== 0) throw new Error(`the run failed: ${stderr}`);
  return answersIn((await reeve(`logs ${run.id}`)).stdout);
}
