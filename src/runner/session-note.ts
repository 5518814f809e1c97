import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Session } from '../adapters/adapter.ts';

/** How a model agent's run was started. It is kept in the run's folder, so that anyone can read the run later. */
export interface SessionNote {
  cwd: string;
  resumed: Session | null;
  /** Those of the resumed conversation. */
  failures?: number | undefined;
  /** The id that a new conversation was told to take. */
  sessionId?: string | undefined;
  /** Its `TZ`. */
  timeZone?: string | undefined;
}

const FILE = 'session.json';

export function writeSessionNote(folder: string, note: SessionNote): void {
  writeFileSync(join(folder, FILE), JSON.stringify(note));
}

export function readSessionNote(folder: string): SessionNote | null {
  try {
    return JSON.parse(readFileSync(join(folder, FILE), 'utf8'));
  } catch {
    return null;
  }
}
