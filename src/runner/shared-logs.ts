import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { isLive, type Run } from '../../state/tables/runs.ts';
import { STREAMS, sealedFile } from '../system/logs/files.ts';
import { readLog } from '../system/logs/index.ts';
import { type Places, runFolder } from '../system/places.ts';
import { fetchFile, type Site, shareFile } from '../system/shared-files.ts';

/** A log this short is whole in the run's row already. */
const WHOLE_IN_EXCERPT_BYTES = 1024;

/** Copies the logs of a run that is over, as they are served, to where other hosts can read them. */
export async function shareLogs(
  site: Site & { places: Places },
  runId: string,
  { hasExcerpts = true } = {},
): Promise<void> {
  const folder = runFolder(site.places, runId);
  if (!existsSync(folder)) return;
  for (const stream of STREAMS) {
    const log = await buffer(readLog(folder, stream));
    if (!hasExcerpts || log.length > WHOLE_IN_EXCERPT_BYTES)
      await shareFile(site, join(folder, sealedFile(stream)), log);
  }
}

/**
 * Gives this host a folder with the logs of a run that ended on another, if they are still kept.
 * Those of an abandoned run are shared only when its host comes back.
 */
export async function fetchLogs(site: Site & { places: Places }, run: Run): Promise<void> {
  const folder = runFolder(site.places, run.id);
  if (!site.store.isShared || isLive(run) || run.startedAt === null || run.abandoned || existsSync(folder))
    return;
  const short = new Map<string, string>();
  for (const stream of STREAMS) {
    const [file, excerpt] = [join(folder, sealedFile(stream)), run[`${stream}Excerpt`] ?? ''];
    if (await fetchFile(site, file)) continue;
    if (Buffer.byteLength(excerpt) > 3 * WHOLE_IN_EXCERPT_BYTES) return;
    short.set(file, excerpt);
  }
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const [file, text] of short) writeFileSync(file, text);
}
