import { spawnSync } from 'node:child_process';
import { ReeveError } from '../../../specs/errors.ts';
import { procTable } from './proc-table.ts';
import type { ProcessEntry, ProcessTable } from './table.ts';

const COLUMNS = ['pid=', 'ppid=', 'pgid=', 'state=', 'lstart='].flatMap((column) => ['-o', column]);

/** Start times are stored and compared, so they must not depend on who asks. */
const FIXED_ENV = { PATH: '/usr/bin:/bin:/usr/sbin:/sbin', LC_ALL: 'C', TZ: 'UTC' };

let boot: string | undefined;

/** The process table of macOS, read with options that the `ps` of Linux takes too. */
export const psTable: ProcessTable = {
  boot() {
    boot ??=
      process.platform === 'linux' ? procTable.boot() : ask('sysctl', ['-n', 'kern.bootsessionuuid']).join();
    return boot;
  },

  find(pid) {
    return ask('ps', [...COLUMNS, '-p', String(pid)]).map(parseEntry)[0] ?? null;
  },

  startedSince(startTime) {
    return ask('ps', ['-A', ...COLUMNS])
      .map(parseEntry)
      .filter((entry) => Number(entry.startTime) >= Number(startTime));
  },

  carrying(pids, variable) {
    if (pids.length === 0) return [];
    const showing = (options: string) =>
      ask('ps', [options, '-o', 'pid=', '-o', 'command=', '-p', pids.join(',')])
        .filter((line) => line.split(' ').includes(variable))
        .map((line) => Number.parseInt(line, 10));
    // `ps` prints the environment as more arguments, and a real argument proves nothing.
    const inEither = showing('eww');
    const inArguments = inEither.length > 0 ? showing('ww') : [];
    return inEither.filter((pid) => !inArguments.includes(pid));
  },
};

function parseEntry(line: string): ProcessEntry {
  const [pid, parent, group, state = '', ...started] = line.split(/\s+/);
  return {
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
    sid: Number(group),
    startTime: String(Date.parse(`${started.join(' ')} UTC`) / 1000),
    state: state.startsWith('Z') ? 'zombie' : state.startsWith('T') ? 'stopped' : 'running',
  };
}

/**
 * The lines that a tool prints. `ps` exits 1 in silence when no process matches. This uses plain child_process:
 * the idle pass on macOS asks, and a synchronous call cannot put off loading execa.
 */
function ask(tool: string, args: string[]): string[] {
  const { error, status, signal, stdout, stderr } = spawnSync(tool, args, {
    env: FIXED_ENV,
    encoding: 'latin1',
    maxBuffer: 256 * 1024 * 1024,
  });
  if (error || signal || (status !== 0 && stderr !== '')) {
    const cause = error?.message ?? signal ?? stderr.trim();
    throw new ReeveError('unavailable', `cannot look at this host's processes: ${tool} failed: ${cause}`);
  }
  return stdout
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}
