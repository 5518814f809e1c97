/**
 * A run's evidence is due from just before the run is settled until it is written. A file marks that, so
 * whichever reconciler comes next can write it. The file holds where the run's part of run.log begins.
 */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Places } from '../../system/places.ts';
import { removeFile } from '../../system/replace-file.ts';

const folderOf = ({ stateDir }: Places) => join(stateDir, 'evidence-due');

export function evidenceDue(places: Places): string[] {
  return existsSync(folderOf(places)) ? readdirSync(folderOf(places)) : [];
}

/** Returns `logOffset`, or the one that was noted before a crash. */
export function markDue(places: Places, runId: string, logOffset: number): number {
  const file = join(folderOf(places), runId);
  const noted = existsSync(file) ? Number.parseInt(readFileSync(file, 'utf8'), 10) : Number.NaN;
  if (noted >= 0) return noted;
  mkdirSync(folderOf(places), { recursive: true });
  writeFileSync(file, String(logOffset));
  return logOffset;
}

export function clearDue(places: Places, runId: string): void {
  removeFile(join(folderOf(places), runId));
}
