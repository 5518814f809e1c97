import { accessSync, constants, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { isPostgresUrl, withoutPassword } from '../../../state/driver.ts';
import { MIGRATIONS } from '../../../state/migrations/index.ts';
import { formatOfStore } from '../../../state/open.ts';
import { linkIn } from '../../git/stores/default-folder.ts';
import { findStore } from '../../git/stores/find.ts';
import { treeOf } from '../../git/stores/memory.ts';
import { isInside, realPath } from '../../system/paths.ts';
import type { Location, Places } from '../../system/places.ts';
import { fileOf, hasState } from '../../system/state-folder.ts';
import { type CommonOptions, locateSpecs } from '../options.ts';
import type { Finding } from './check.ts';

/** Finds the store as any command would, but reports what that would refuse. It changes and migrates nothing. */
export async function examineState(
  options: CommonOptions,
): Promise<{ location: Location; findings: Finding[] }> {
  let location = locateSpecs(options);
  try {
    const { stateDir, doubt } = findStore(location, options);
    location = { ...location, stateDir };
    if (doubt) return { location, findings: [failed('store', doubt.error)] };
  } catch (error) {
    return { location, findings: [failed('store', error)] };
  }
  const database = await checkDatabase(location, options.db);
  const certificate = database[0]?.status === 'failed' ? [] : await checkCertificate(options.db);
  return {
    location,
    findings: [checkWritable(location), ...checkPlace(location), ...database, ...certificate],
  };
}

function failed(check: string, error: unknown): Finding {
  if (!(error instanceof ReeveError) || error.kind === 'usage') throw error;
  return {
    check,
    status: 'failed',
    message: error.message.replace(/(?<![:.])\n +/g, '; ').replace(/\s+/g, ' '),
  };
}

/** Really writes, since permissions say nothing of a read-only or full disk. It leaves no state folder behind. */
function checkWritable({ stateDir }: Places): Finding {
  let nearest = stateDir;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    accessSync(nearest, constants.W_OK);
    const probe = mkdtempSync(join(nearest, '.reeve-doctor-'));
    try {
      writeFileSync(join(probe, 'probe'), 'A full disk may still have room for an empty file.');
    } finally {
      rmSync(probe, { recursive: true });
    }
    return { check: 'writable', status: 'ok', message: stateDir };
  } catch (error) {
    const message = `cannot write in ${stateDir} (${messageOf(error)}); correct that, or choose another with --state`;
    return { check: 'writable', status: 'failed', message };
  }
}

function checkPlace({ repoDir, stateDir, remote }: Places): Finding[] {
  const [tree, real] = [remote ? null : treeOf(repoDir), realPath(stateDir)];
  if (!tree || !isInside(tree.top, real) || isInside(tree.commonDir, real)) return [];
  const remedy =
    stateDir === linkIn(repoDir)
      ? 'Move it out with: reeve move --out-of-tree'
      : 'Stop the reconciler, move it out, and name its new place with --state';
  const message = `${stateDir} is in the working tree, where an agent's git clean or git stash would take it. ${remedy}`;
  return [{ check: 'place', status: 'warning', message }];
}

async function checkCertificate(db: string | undefined): Promise<Finding[]> {
  if (db === undefined || !isPostgresUrl(db)) return [];
  const { PostgresUrl } = await import('../../../state/postgres-url.ts');
  if (!new PostgresUrl(db).takesAnyCertificate()) return [];
  const message =
    "this sslmode does not check the server's certificate. To check it, set sslmode=verify-full";
  return [{ check: 'certificate', status: 'warning', message }];
}

/** Also fails where a state folder belongs to PostgreSQL and `--db` does not say so. */
async function checkDatabase(places: Places, db: string | undefined): Promise<Finding[]> {
  try {
    if (!hasState(places, db)) return [];
    const location = fileOf(places, db);
    const format = await formatOfStore(location);
    const name = isPostgresUrl(location) ? withoutPassword(location) : location;
    if (format === 0 || format === MIGRATIONS.length)
      return [{ check: 'database', status: 'ok', message: name }];
    const message = `${name} has format ${format}. Any other command migrates it to ${MIGRATIONS.length}, which an older Reeve cannot read`;
    return [{ check: 'database', status: 'warning', message }];
  } catch (error) {
    return [failed('database', error)];
  }
}
