import { closeSync, readSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { codeOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { artifacts } from '../../../state/tables/artifacts.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import { runs } from '../../../state/tables/runs.ts';
import { realPath } from '../../system/paths.ts';
import { workspaceOf } from '../../system/places.ts';
import { openSeen, SEES_ALL, type Sight, statSeen, within } from '../../system/sight.ts';
import { API, route } from '../route.ts';

const MAX_BYTES = 32 * 1024 * 1024;

export const artifactContent = route({
  method: 'get',
  path: `${API}/artifacts/:name/content`,
  summary: `An artifact's file as a download, if it is inside its job's workspace and at most ${MAX_BYTES / 2 ** 20} MiB.`,
  access: 'operator',
  answer: 'application/octet-stream',
  async handle({ http, name, read, backend }) {
    const { path, jobId, runId } = await read((db) => artifacts.get(db, name));
    if (/^https?:\/\//.test(path)) throw new ReeveError('refused', `${name} is a link, and has no content.`);
    const workspace = workspaceOf(backend.places, await read((db) => jobs.get(db, jobId)));
    const run = await read((db) => runs.find(db, runId));
    const sight = within(run && !run.config.isolation ? realPath(workspace) : workspace);
    const { fd, stats } = openInside(workspace, path, sight);
    try {
      // No more than was measured, since its run may still be writing.
      const buffer = Buffer.alloc(stats.size);
      const bytesRead = readSync(fd, buffer, 0, stats.size, 0);
      const fileName = encodeURIComponent(basename(path)).replace(/['()*]/g, '_');
      return http.body(buffer.subarray(0, bytesRead), 200, {
        'content-type': 'application/octet-stream',
        'content-disposition': `attachment; filename*=UTF-8''${fileName}`,
        'content-security-policy': "default-src 'none'; sandbox",
      });
    } finally {
      closeSync(fd);
    }
  },
});

/** An agent chose the path and owns the folder. The first look only words a refusal. */
function openInside(workspace: string, path: string, sight: Sight) {
  const file = resolve(workspace, path);
  const found = statSeen(file, SEES_ALL);
  if (found && !sight(realPath(file)))
    throw new ReeveError('refused', `${oneLine(path)} is outside its job's workspace, so it is not served.`);
  try {
    const opened = !found || found.isFile() ? openSeen(file, sight) : null;
    if (opened && opened.stats.size <= MAX_BYTES) return opened;
    if (opened) closeSync(opened.fd);
  } catch (error) {
    throw new ReeveError(
      'not_found',
      `${oneLine(path)} cannot be read here (${codeOf(error)}). It was removed, or is on another host.`,
    );
  }
  const wanted = `a file of at most ${MAX_BYTES / 2 ** 20} MiB`;
  throw new ReeveError('refused', `${oneLine(path)} is not ${wanted}. Read it in ${workspace}.`);
}
