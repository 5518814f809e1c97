import { createHash } from 'node:crypto';
import { basename, dirname, join } from 'node:path';
import type { Job } from '../../state/tables/jobs.ts';
import { resolvePath } from './paths.ts';

/** macOS allows 104 bytes for a socket's path, of which its own name takes up to 13. */
const MAX_SOCKET_FOLDER_BYTES = 88;

/** Where things are on this host. Both folders are absolute. */
export interface Places {
  /** For a remote source this is its cache, until `git/task-checkouts.ts` gives a run or a Tool a folder with files. */
  repoDir: string;
  stateDir: string;
  remote?: Remote;
}

/** The places, and which specs are read there. Neither folder need exist yet. */
export interface Location extends Places {
  /** Relative to `repoDir` and inside it, with no trailing slash; `.` for the folder itself. */
  specsPath: string;
  /** Left out, it is the branch that the store follows. */
  ref: string | undefined;
  worktree: boolean;
}

export interface RemoteAddress {
  /** Holds no credential, so it is safe to show, store and pass as an argument. */
  url: string;
  /** What an HTTP URL said before its `@`. A function, so that printing the address does not print it. */
  login?: () => { username: string; password: string };
}

export interface Remote extends RemoteAddress {
  /** The branch, tag or commit to follow. */
  ref: string;
  /** A bare repository that may be lost at any time. */
  cacheDir: string;
  /** For each git command that reaches the remote. */
  timeoutMs: number;
  /** Ends the commands in flight. */
  signal?: AbortSignal;
}

export function databaseFile({ stateDir }: Pick<Places, 'stateDir'>): string {
  return join(stateDir, 'reeve.db');
}

export function runFolder({ stateDir }: Pick<Places, 'stateDir'>, runId: string): string {
  return join(stateDir, 'runs', runId);
}

/** A job's own copy of its project. */
export function cloneFolder({ stateDir }: Pick<Places, 'stateDir'>, jobId: string): string {
  return join(stateDir, 'clones', jobId);
}

/** Reeve's side of a clone, which lasts as long as it does. */
export function recordOfClone(clone: string): string {
  return join(dirname(clone), '.reeve', basename(clone));
}

export function outboxFile(places: Places, runId: string): string {
  return join(runFolder(places, runId), 'outbox.jsonl');
}

export function adapterHome({ stateDir }: Places, adapterType: string): string {
  return join(stateDir, 'adapters', adapterType);
}

/** The `HOME` of an isolated agent's runs. */
export function agentHome({ stateDir }: Pick<Places, 'stateDir'>, agent: string): string {
  return join(stateDir, 'homes', agent);
}

export function workspaceOf({ repoDir, stateDir, remote }: Places, job: Pick<Job, 'id' | 'runSpec'>): string {
  const declared = job.runSpec?.artifacts.workspaceDir;
  // A job outlives any one checkout, and its agent and its Tools are in different ones.
  const base = remote ? join(stateDir, 'workspaces') : repoDir;
  return join(declared ? resolvePath(base, declared) : join(stateDir, 'jobs'), job.id);
}

/** Holds one socket for each live reconciler. It is in the state folder unless that path is too long. */
export function socketFolder({ stateDir }: Places): string {
  const folder = join(stateDir, 'sockets');
  if (Buffer.byteLength(folder) <= MAX_SOCKET_FOLDER_BYTES) return folder;
  // Not TMPDIR, which differs between cron and a login shell.
  return `/tmp/reeve-${process.getuid?.()}-${createHash('sha256').update(stateDir).digest('hex').slice(0, 16)}`;
}
