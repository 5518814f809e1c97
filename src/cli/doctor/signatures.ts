import type { Past } from '../../../reconciler/ports.ts';
import { distrustOf } from '../../../reconciler/stages/signatures.ts';
import { ReeveError } from '../../../specs/errors.ts';
import { shortRevision } from '../../../specs/short-revision.ts';
import { readKeyFile } from '../../git/signatures/key-file.ts';
import { type KeyList, parseKeys, unreadLines } from '../../git/signatures/key-list.ts';
import { listPgp } from '../../git/signatures/pgp.ts';
import { probeSsh } from '../../git/signatures/ssh.ts';
import { withVerifier } from '../../git/signatures/verifier.ts';
import { openSource } from '../../git/source.ts';
import { UNSIGNED_ON_DISK } from '../../service/adviser.ts';
import type { Location } from '../../system/places.ts';
import { count } from '../output.ts';
import type { Finding } from './check.ts';

type Outcome = Omit<Finding, 'check'>;

/** Checks the file, the programs that its keys need, and the newest revision, which is `trusted` if it passes. */
export async function checkSignatures(location: Location, file: string, past: Past | null) {
  const findings: Finding[] = [];
  let keys: KeyList | undefined;
  let trusted: string | undefined;
  const check = async (name: string, body: () => Promise<Outcome>) => {
    const outcome = await body().catch((error): Outcome => {
      if (error instanceof ReeveError) return { status: 'failed', message: error.message };
      throw error;
    });
    findings.push({ check: name, ...outcome });
  };

  await check('trusted-keys', async () => {
    keys = parseKeys(file, readKeyFile(file, location));
    return { status: keys.unread.length > 0 ? 'warning' : 'ok', message: `${file}${unreadLines(keys)}` };
  });
  if (!keys) return { findings, trusted };
  const { ssh, pgp } = keys;
  if (ssh.length > 0)
    await check('ssh-keygen', async () => {
      await withVerifier('ssh-keygen', {}, probeSsh);
      return { status: 'ok', message: `it works, for ${count(ssh.length, 'SSH key')}` };
    });
  if (pgp.length > 0) await check('gpg', () => checkPgpKeys(pgp));
  await check('signature', async () => {
    const source = openSource({ ...location, uncached: true, trustedKeys: file });
    const revision = await source.head(past ?? undefined);
    const verdict = await source.verify(revision);
    const problem = distrustOf(verdict, past?.applied ?? null);
    if (problem) return { status: 'failed', message: problem.message };
    trusted = revision;
    return { status: 'ok', message: `revision ${shortRevision(revision)} is signed by ${verdict?.signer}` };
  });
  if (!location.remote)
    findings.push({ check: 'working-tree', status: 'warning', message: UNSIGNED_ON_DISK });
  return { findings, trusted };
}

async function checkPgpKeys(blocks: Buffer[]): Promise<Outcome> {
  const keys = await listPgp(blocks);
  if (keys.length === 0)
    return { status: 'failed', message: 'it can read none of the PGP keys. Export them again' };
  const spent = keys.filter(({ isUsable }) => !isUsable).map(({ id }) => id);
  const works = `it works, for ${count(keys.length, 'PGP key')}`;
  if (spent.length === 0) return { status: 'ok', message: works };
  return { status: 'warning', message: `${works}. Expired, revoked or unable to sign: ${spent.join(', ')}` };
}
