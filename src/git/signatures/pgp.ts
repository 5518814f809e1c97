import { oneLine } from '../../../specs/printable.ts';
import type { Signed } from './signed-object.ts';
import { cannotVerify, type Finding, type Verifier, withVerifier } from './verifier.ts';

/** No agent and no dirmngr is started, and only dirmngr could reach a keyserver. */
const ALONE = ['--batch', '--no-tty', '--no-options', '--no-autostart', '--trust-model', 'always'];
const RESULTS = ['GOODSIG', 'BADSIG', 'ERRSIG', 'EXPSIG', 'EXPKEYSIG', 'REVKEYSIG'];
/** The reason that ERRSIG gives for a key that is not in the keyring. */
const NO_PUBLIC_KEY = '9';

/** Lends `work` a gpg whose keyring holds `blocks` and nothing else. */
function withKeyring<T>(
  blocks: Buffer[],
  signature: string,
  work: (gpg: Verifier) => Promise<T>,
): Promise<T> {
  const files = Object.fromEntries(blocks.map((block, index) => [`key-${index}`, block]));
  return withVerifier('gpg', { ...files, signature }, async (run) => {
    const gpg: Verifier = (args, input) => run([...ALONE, '--status-fd', '1', ...args], input);
    const load = () => gpg(['--import', ...Object.keys(files)]);
    const { stdout, stderr } = await load();
    if (!stdout.includes('IMPORT_RES')) throw cannotVerify('gpg', `does not work (${oneLine(stderr, 200)})`);
    // A revocation certificate counts only once its key is there, and may have come before it.
    if (blocks.length > 1) await load();
    return work(gpg);
  });
}

/** Goes by gpg's status lines, since it exits 0 for a key that has expired or was revoked. */
export function checkPgp({ signature, payload }: Signed, blocks: Buffer[]): Promise<Finding> {
  return withKeyring(blocks, signature, async (gpg) => {
    const { isOk, stdout, stderr } = await gpg(['--verify', 'signature', '-'], payload);
    const lines = stdout.split('\n').map((line) => line.split(' ').slice(1));
    const [[result, id, ...rest] = [], ...others] = lines.filter(([word = '']) => RESULTS.includes(word));
    if (!result || result === 'BADSIG' || others.length > 0) return { is: 'edited' };

    const primary = lines.find(([word]) => word === 'VALIDSIG')?.at(-1);
    const issuer = result === 'ERRSIG' && rest[5] !== '-' ? rest[5] : undefined;
    const key = `PGP key ${primary ?? issuer ?? id}`;
    if (result === 'GOODSIG' && isOk && primary) return { is: 'good', key, owner: rest.join(' ') };
    // Of a key that is both, gpg's result tells only that it has expired.
    if (result === 'REVKEYSIG' || lines.some(([word]) => word === 'KEYREVOKED'))
      return { is: 'revoked', key };
    if (result === 'EXPKEYSIG' || result === 'EXPSIG') return { is: 'expired', key };
    if (rest[4] === NO_PUBLIC_KEY) return { is: 'unlisted', key };
    return { is: 'unfit', key, why: stderr.split('\n').at(-1) ?? '' };
  });
}

/** The keys that gpg finds in `blocks`. */
export function listPgp(blocks: Buffer[]): Promise<{ id: string; isUsable: boolean }[]> {
  return withKeyring(blocks, '', async (gpg) => {
    const { stdout } = await gpg(['--with-colons', '--list-keys']);
    const rows = stdout.split('\n').map((line) => line.split(':'));
    // A capital S among its capabilities says that some part of the key can still sign.
    return rows.flatMap((row) =>
      row[0] === 'pub' ? { id: row[4] ?? '', isUsable: /S/.test(row[11] ?? '') } : [],
    );
  });
}
