import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { isAlive, until } from '../support/index.ts';
import type { Case } from './matrix.ts';

async function ps(...args: string[]) {
  return (await promisify(execFile)('ps', args, { maxBuffer: 2 ** 28 })).stdout;
}

/** Resolves to whether the process froze before it ended. */
export async function freezes(pid: number) {
  while (isAlive(pid)) {
    if (/^\s*T/.test(await ps('-o', 'stat=', '-p', String(pid)).catch(() => ''))) return true;
    await sleep(200);
  }
  return false;
}

/** The live supervisors that a reconciler started. Each leads a process group, and names its own folder. */
async function supervisorsOf(reconciler: number, folder: 'runs' | 'calls') {
  return (await ps('-axww', '-o', 'pid=,ppid=,command='))
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, parent, ...words]) => Number(parent) === reconciler && words.join().includes(`/${folder}/`))
    .map(([pid]) => Number(pid));
}

function killGroup(leader: number) {
  try {
    process.kill(-leader, 'SIGKILL');
  } catch (error) {
    // It may have finished since it was listed.
    if (isAlive(leader)) throw error;
  }
}

/** Kills the victim around a frozen reconciler, which goes on if it is spared. Resolves to the groups killed. */
export async function kill(victim: Case['victim'], reconciler: number) {
  const runs = victim === 'reconciler' ? [] : await supervisorsOf(reconciler, 'runs');
  const tools = victim === 'everything' ? await supervisorsOf(reconciler, 'calls') : [];
  const groups = [...tools, ...runs];
  groups.forEach(killGroup);
  await until(() => !groups.some(isAlive));
  process.kill(reconciler, victim === 'run' ? 'SIGCONT' : 'SIGKILL');
  return { runs: runs.length, tools: tools.length };
}

/** The processes of a sandbox that are still there, for the report of a case that hangs. */
export async function processesIn(dir: string) {
  const lines = (await ps('-axww', '-o', 'pid=,ppid=,pgid=,stat=,etime=,command=')).split('\n');
  const groupOf = (line: string) => line.trim().split(/\s+/)[2];
  const groups = new Set(lines.filter((line) => line.includes(dir)).map(groupOf));
  return lines.filter((line) => groups.has(groupOf(line))).map((line) => line.slice(0, 200));
}
