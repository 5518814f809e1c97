import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { removeFile } from '../replace-file.ts';
import {
  FINGERPRINTS_FILE,
  headFile,
  type LogStream,
  pendingTailFile,
  STREAMS,
  sealedFile,
  tailFile,
} from './files.ts';
import { readLog } from './read.ts';
import { Replacement } from './replacement.ts';

export function hasSecrets(folder: string): boolean {
  return existsSync(join(folder, FINGERPRINTS_FILE));
}

/**
 * Replaces the logs of a run whose processes are gone with redacted ones. Readers see the same bytes
 * before, during and after. If it is cut off, calling it again finishes the work.
 */
export async function redactLogs(folder: string): Promise<void> {
  if (!hasSecrets(folder)) return;
  for (const stream of STREAMS) {
    const raw = [headFile, tailFile, pendingTailFile].map((name) => join(folder, name(stream)));
    if (!raw.some((file) => existsSync(file))) continue;
    await writeSealed(folder, stream);
    for (const file of raw) removeFile(file);
  }
}

/** Redacts the logs for good, then forgets the run's secrets. */
export async function sealLogs(folder: string): Promise<void> {
  await redactLogs(folder);
  removeFile(join(folder, FINGERPRINTS_FILE));
}

async function writeSealed(folder: string, stream: LogStream): Promise<void> {
  const file = new Replacement(join(folder, sealedFile(stream)));
  try {
    for await (const chunk of readLog(folder, stream)) file.write(chunk);
    file.commit();
  } finally {
    file.close();
  }
}
