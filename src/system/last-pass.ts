/** When a pass last ended, as the time of an empty file: noting it takes no lock, no flush and no space. */
import { existsSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Places } from './places.ts';

const fileOf = ({ stateDir }: Places) => join(stateDir, 'last-pass');

export function noteLastPass(places: Places, at: number): void {
  if (!existsSync(fileOf(places))) writeFileSync(fileOf(places), '');
  utimesSync(fileOf(places), new Date(at), new Date(at));
}

export function lastPassIn(places: Places): number | null {
  const stats = statSync(fileOf(places), { throwIfNoEntry: false });
  return stats ? Math.round(stats.mtimeMs) : null;
}
