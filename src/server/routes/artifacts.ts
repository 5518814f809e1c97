import { constants } from 'node:fs';
import { type FileHandle, open, realpath } from 'node:fs/promises';
import { basename, resolve, sep } from 'node:path';
import { codeOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { artifacts } from '../../../state/tables/artifacts.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import { workspaceOf } from '../../system/places.ts';
import { API, route } from '../route.ts';

const MAX_BYTES = 32 * 1024 * 1024;

export const artifactContent = route({
  method: 'get',
  path: `${API}/artifacts/:name/content`,
  summary: `An artifact's file as a download, if it is inside its job's workspace and at most ${MAX_BYTES / 2 ** 20} MiB.`,
  access: 'operator',
  answer: 'application/octet-stream',
  async handle({ http, name, read, backend }) {
    const { path, jobId } = await read((db) => artifacts.get(db, name));
    if (/^https?:\/\//.test(path)) throw new ReeveError('refused', `${name} is a link, and has no content.`);
    const workspace = workspaceOf(backend.places, await read((db) => jobs.get(db, jobId)));
    const file = await openInside(workspace, path);
    try {
      const stats = await file.stat();
      if (!stats.isFile() || stats.size > MAX_BYTES) {
        const wanted = `a file of at most ${MAX_BYTES / 2 ** 20} MiB`;
        throw new ReeveError('refused', `${oneLine(path)} is not ${wanted}. Read it in ${workspace}.`);
      }
      // No more than was measured, since its run may still be writing.
      const { buffer, bytesRead } = await file.read(Buffer.alloc(stats.size), 0, stats.size, 0);
      const fileName = encodeURIComponent(basename(path)).replace(/['()*]/g, '_');
      return http.body(buffer.subarray(0, bytesRead), 200, {
        'content-type': 'application/octet-stream',
        'content-disposition': `attachment; filename*=UTF-8''${fileName}`,
        'content-security-policy': "default-src 'none'; sandbox",
      });
    } finally {
      await file.close();
    }
  },
});

/** An agent chose the path and owns the folder, so links are followed first, and a pipe must not block. */
async function openInside(workspace: string, path: string): Promise<FileHandle> {
  try {
    const [root, real] = await Promise.all([realpath(workspace), realpath(resolve(workspace, path))]);
    if (real.startsWith(root + sep))
      return await open(real, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  } catch (error) {
    throw new ReeveError(
      'not_found',
      `${oneLine(path)} cannot be read here (${codeOf(error)}). It was removed, or is on another host.`,
    );
  }
  throw new ReeveError('refused', `${oneLine(path)} is outside its job's workspace, so it is not served.`);
}
