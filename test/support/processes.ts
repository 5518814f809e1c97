import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';

export interface Result {
  /** Null if a signal ended the process. */
  code: number | null;
  stdout: string;
  stderr: string;
}

export function launch(command: string, args: string[], cwd: string, env: NodeJS.ProcessEnv) {
  const child = spawn(command, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const exited = new Promise<Result>((resolve, reject) => {
    child.on('error', reject).on('close', (code) => resolve({ code, ...output }));
  });
  return {
    pid: child.pid,
    exited,
    stdout: () => output.stdout,
    stderr: () => output.stderr,
    /** Resolves the moment that its stderr meets the condition. */
    said: (condition: (stderr: string) => boolean) =>
      new Promise<void>((resolve, reject) => {
        child.stderr.on('data', () => condition(output.stderr) && resolve());
        exited.then(({ stderr }) => reject(new Error(`it ended first, saying: ${stderr}`)), reject);
      }),
    /** Signals this process alone, and resolves once it is gone. */
    kill(signal: NodeJS.Signals = 'SIGKILL') {
      child.kill(signal);
      return exited;
    },
  };
}

/** False for a zombie, which `kill -0` would take for alive. */
export function isAlive(pid: number) {
  if (!existsSync('/proc/self')) {
    return /^\s*[^Z\s]/.test(
      spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout,
    );
  }
  return !/^$|\) Z /.test(procFile(pid, 'stat'));
}

/** Runs outlive their reconciler by design, so they are found by working in, or naming, a sandbox's own folder. */
export function pidsIn(dir: string) {
  return processTraces()
    .filter(([pid, traces]) => pid !== process.pid && traces.includes(dir))
    .map(([pid]) => pid);
}

export function killProcessesIn(dir: string) {
  for (const pid of pidsIn(dir)) orEmpty(() => String(process.kill(pid, 'SIGKILL')));
}

function processTraces(): [number, string][] {
  if (!existsSync('/proc/self')) {
    const lines = execFileSync('ps', ['-axEww', '-o', 'pid=,command='], {
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    });
    return lines.split('\n').map((line) => [Number.parseInt(line, 10), line]);
  }
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map(Number)
    .map((pid) => [pid, orEmpty(() => readlinkSync(`/proc/${pid}/cwd`)) + procFile(pid, 'cmdline')]);
}

/** Empty once the process has gone, which one that was only passing through may do straight after it is listed. */
export const procFile = (pid: number, name: string) =>
  orEmpty(() => readFileSync(`/proc/${pid}/${name}`, 'utf8'));

/** A process may end, or belong to someone else, at any point of looking at it. */
function orEmpty(look: () => string) {
  try {
    return look();
  } catch {
    return '';
  }
}
