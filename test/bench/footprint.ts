import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const TICK_MS = 10;

const ps = (field: string, pid: number) =>
  execFileSync('ps', ['-o', `${field}=`, '-p', String(pid)], { encoding: 'utf8' }).trim();

export function residentMiB(pid: number): number {
  return Number(ps('rss', pid)) / 1024;
}

/** On Linux it counts the children that the process has waited for, such as git. */
export function cpuMs(pid: number): number {
  const stat = `/proc/${pid}/stat`;
  if (!existsSync(stat))
    return (
      1000 *
      ps('time', pid)
        .split(':')
        .reduce((sum, part) => 60 * sum + Number(part), 0)
    );
  const fields = readFileSync(stat, 'utf8').replace(/.*\) /, '').split(' ');
  return TICK_MS * fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0);
}
