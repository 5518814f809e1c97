/**
 * A run is owed its evidence from just before it is settled until that is written. The debt is a file, so
 * that whichever reconciler comes next can pay it. It holds where the run's part of run.log begins.
 */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Places } from '../../places.ts';

const folderOf = ({ stateDir }: Places) => join(stateDir, 'evidence-due');

export function runsOwed(places: Places): string[] {
  return existsSync(folderOf(places)) ? readdirSync(folderOf(places)) : [];
}

/** Returns `logOffset`, or the one that was noted before a crash. */
export function noteDebt(places: Places, runId: string, logOffset: number): number {
  const file = join(folderOf(places), runId);
  const noted = existsSync(file) ? Number.parseInt(readFileSync(file, 'utf8'), 10) : Number.NaN;
  if (noted >= 0) return noted;
  mkdirSync(folderOf(places), { recursive: true });
  writeFileSync(file, String(logOffset));
  return logOffset;
}

export function clearDebt(places: Places, runId: string): void {
  rmSync(join(folderOf(places), runId), { force: true });
}
