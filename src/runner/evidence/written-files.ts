import { type Dirent, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { recordArtifact } from '../../../reconciler/apply/progress.ts';
import type { Store } from '../../../state/store.ts';
import { type Artifact, artifactsOf } from '../../../state/tables/artifacts.ts';
import type { Run } from '../../../state/tables/runs.ts';
import { digestFile } from '../../system/file-digest.ts';
import { keptTo } from '../../system/run-sight.ts';
import { statSeen } from '../../system/sight.ts';
import { isEvidence } from './names.ts';

const MAX_ENTRIES_SEEN = 10_000;
const MAX_ARTIFACTS = 1000;
const MAX_BYTES_HASHED = 256 * 1024 * 1024;
const SKIPPED_FOLDERS = new Set(['.git', 'node_modules']);

/** The coarsest file times in use. */
const FILE_CLOCK_SLACK_MS = 2000;

/** Records the files that are new or changed. One that is past the limit on hashing gets only its size. */
export async function recordWrittenFiles(store: Store, workspace: string, run: Run): Promise<void> {
  const sight = keptTo(run, workspace);
  const files = statSeen(workspace, sight) ? [...filesIn(workspace)] : [];
  if (files.length === 0) return;
  const recorded = await store.read((db) => artifactsOf(db, run.jobId));
  const known = new Map(recorded.map((artifact) => [artifact.path, artifact]));
  const written: Pick<Artifact, 'path' | 'size' | 'sha256'>[] = [];
  let room = MAX_ARTIFACTS - known.size;
  let bytesLeft = MAX_BYTES_HASHED;
  for (const path of files) {
    const before = known.get(path);
    const stats = before || room > 0 ? statSeen(join(workspace, path), sight) : null;
    if (!stats) continue;
    if (before?.size === stats.size && stats.ctimeMs < run.createdAt - FILE_CLOCK_SLACK_MS) continue;
    const digest =
      stats.size <= bytesLeft ? await digestFile(join(workspace, path), sight).catch(() => null) : null;
    bytesLeft -= digest?.size ?? 0;
    if (!before) room--;
    const file = { path, size: stats.size, sha256: null, ...digest };
    if (file.sha256 !== before?.sha256 || file.size !== before.size) written.push(file);
  }
  if (written.length === 0) return;
  await store.write(async (tx) => {
    for (const file of written) await recordArtifact(tx, { ...file, jobId: run.jobId, runId: run.id });
  });
}

/** Regular files, shallowest first, so that a large tree cannot crowd out the outputs beside it. */
function* filesIn(workspace: string): Iterable<string> {
  const folders = [''];
  let seen = 0;
  for (const folder of folders) {
    for (const entry of entriesOf(join(workspace, folder))) {
      if (++seen > MAX_ENTRIES_SEEN) return;
      const path = join(folder, entry.name);
      if (entry.isFile() && !isEvidence(path)) yield path;
      else if (entry.isDirectory() && !SKIPPED_FOLDERS.has(entry.name)) folders.push(path);
    }
  }
}

/** What cannot be read is passed over, and the rest is still recorded. */
function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
