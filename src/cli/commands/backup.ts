import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { isPostgresUrl } from '../../../state/driver.ts';
import { backUp } from '../../service/upkeep/backup.ts';
import { fileOf, hasState, nothingReconciled } from '../../system/state-folder.ts';
import { type CommonOptions, locate } from '../options.ts';
import { count, note, print, printJson } from '../output.ts';

interface BackupOptions extends CommonOptions {
  force?: boolean;
  skipWorkspaces?: boolean;
}

export async function run([file = '']: string[], options: BackupOptions): Promise<number> {
  const places = locate(options);
  const database = fileOf(places, options.db);
  if (isPostgresUrl(database)) {
    const remedy = 'Use pg_dump';
    throw new ReeveError('refused', `backup copies only an embedded store, not PostgreSQL. ${remedy}.`);
  }
  if (!hasState(places, options.db)) throw nothingReconciled(places);
  const made = await backUp({
    database,
    stateDir: places.stateDir,
    file: resolve(file),
    replace: options.force === true,
    withWorkspaces: !options.skipWorkspaces,
  });
  const files = `${count(made.payloads, 'payload')} and ${count(made.workspaceFiles, 'workspace file')}`;
  if (options.output === 'json') printJson(made);
  else print(`Wrote and verified ${oneLine(made.file)}: the store, ${files} (${made.bytes} bytes)`);
  const clones = join(places.stateDir, 'clones');
  if (existsSync(clones) && readdirSync(clones).some((name) => !name.startsWith('.')))
    note(`note: jobs' clones are left out. Edits that were not pushed are only in ${oneLine(clones)}`);
  for (const gap of made.gaps) note(`warning: the backup is incomplete: ${oneLine(gap)}`);
  return made.gaps.length > 0 ? 1 : 0;
}
