import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, ReeveError } from '../../../specs/errors.ts';
import { realPath } from '../../system/paths.ts';
import { type Sight, within } from '../../system/sight.ts';
import { Archive } from './archive.ts';
import { copyDatabase, publish } from './database-copy.ts';
import { referencedPayloads } from './referenced-payloads.ts';
import { jobIsOver } from './unfinished.ts';

interface BackupRequest {
  database: string;
  stateDir: string;
  /** Absolute. */
  file: string;
  replace: boolean;
  withWorkspaces: boolean;
}

/**
 * Writes the store, its payloads and the workspaces of unfinished jobs to one file, whole or not at all.
 * `gaps` names what the state folder could not supply: a backup without it is better than none.
 */
export async function backUp(request: BackupRequest) {
  const { database, file, replace } = request;
  if (existsSync(file) && !(replace && isBackup(file))) throw taken(request);
  let scratch: string | undefined;
  try {
    mkdirSync(dirname(file), { recursive: true });
    scratch = mkdtempSync(join(dirname(file), '.reeve-backup-'));
    const draft = join(scratch, 'draft');
    const takenAt = Date.now();
    copyDatabase(database, draft);
    const contents = await pack(draft, takenAt, request);
    if (!publish(draft, file, { replace })) throw taken(request);
    return { file, takenAt: new Date(takenAt).toISOString(), bytes: statSync(file).size, ...contents };
  } catch (cause) {
    if (cause instanceof ReeveError) throw cause;
    const remedy = 'Check the folder, its free space, and the state database.';
    throw new ReeveError('unavailable', `cannot write ${file}: ${messageOf(cause)}. ${remedy}`, { cause });
  } finally {
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  }
}

async function pack(draft: string, takenAt: number, { stateDir, withWorkspaces }: BackupRequest) {
  const archive = new Archive(draft);
  const contents = { payloads: 0, workspaceFiles: 0, gaps: [] as string[] };
  const unreadable = (path: string, error: unknown) => {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EACCES') throw error;
    // A live job may delete its own files at any time.
    if (codeOf(error) === 'ENOENT' && path.startsWith('jobs/')) return;
    contents.gaps.push(`${path} cannot be read (${codeOf(error)})`);
  };

  async function addPayload(hash: string): Promise<void> {
    const path = `payloads/${hash}`;
    const found = await archive.add(stateDir, path).catch((error) => unreadable(path, error));
    if (found === hash) contents.payloads++;
    else if (found) contents.gaps.push(`${path} has changed since it was stored`);
  }

  /** A live run may put a link or a pipe in the place of what was just listed. */
  async function addFolder(folder: string, sight: Sight): Promise<void> {
    for (const entry of readdirSync(join(stateDir, folder), { withFileTypes: true })) {
      const path = `${folder}/${entry.name}`;
      try {
        if (entry.isDirectory()) await addFolder(path, sight);
        if (entry.isFile() && (await archive.add(stateDir, path, sight))) contents.workspaceFiles++;
      } catch (error) {
        unreadable(path, error);
      }
    }
  }

  try {
    await archive.fill(takenAt, async () => {
      for (const hash of await referencedPayloads((body) => body(archive))) await addPayload(hash);
      if (!withWorkspaces) return;
      const query = `SELECT 'jobs/' || id AS folder FROM jobs WHERE NOT (${jobIsOver('jobs.id')})`;
      for (const { folder } of await archive.all<{ folder: string }>(query))
        await addFolder(folder, within(realPath(join(stateDir, folder)))).catch((error) =>
          unreadable(folder, error),
        );
    });
    await archive.verify();
    return contents;
  } finally {
    archive.close();
  }
}

function isBackup(file: string): boolean {
  let archive: Archive | undefined;
  try {
    archive = new Archive(file);
    return archive.takenAt !== null;
  } catch {
    return false;
  } finally {
    archive?.close();
  }
}

function taken({ file, replace }: BackupRequest): ReeveError {
  const message = replace
    ? `${file} exists and is not a backup, so --force does not replace it. Choose another name.`
    : `${file} exists. Choose another name, or replace an earlier backup with --force.`;
  return new ReeveError('conflict', message);
}
