import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

// A host that is cut off cannot store that it has stopped a run, so it says so in the run's folder.

const FILE = 'fenced';

export function markFenced(folder: string): void {
  try {
    writeFileSync(join(folder, FILE), '');
  } catch {
    // Stopping the run matters more than the note.
  }
}

export function wasFenced(folder: string): boolean {
  return existsSync(join(folder, FILE));
}
