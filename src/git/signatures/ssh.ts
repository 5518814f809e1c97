import { createHash } from 'node:crypto';
import type { Signed } from './signed-object.ts';
import { cannotVerify, type Finding, type Verifier, withVerifier } from './verifier.ts';

export interface SshKey {
  fingerprint: string;
  owner: string;
  isRevoked: boolean;
  /** The key as a line of an allowed signers file. */
  entry: string;
}

/** Every plain key is listed under this one name, since who a commit says it is from is not checked. */
const ANYONE = 'key';

const KEY = /(?:^|\s)((?:ssh|ecdsa|sk)-[\w@.-]+)\s+(AAAA[\w+/]+=*)(?:\s+(.*))?$/;
const WORD = /(?:"(?:\\.|[^"\\])*"|[^\s,"])+/g;
const RESTRICTION = /^(cert-authority$|namespaces=|valid-after=|valid-before=)/i;

/** Reads a line of an allowed signers, authorized keys or `.pub` file. Options about logging in are dropped. */
export function parseSshKey(line: string): SshKey | null {
  const [key = '', type = '', base64 = '', comment = ''] = KEY.exec(line) ?? [];
  const blob = Buffer.from(base64, 'base64');
  const before = line.slice(0, line.length - key.length);
  // A quote that is left open could hide a restriction.
  if (!isKeyOf(type, blob) || before.replace(WORD, '').includes('"')) return null;
  const words = (before.match(WORD) ?? []).map((word) =>
    word.replace(/^expiry-time=/i, 'valid-before=').replace(/^@cert-authority$/, 'cert-authority'),
  );
  const restrictions = words.filter((word) => RESTRICTION.test(word));
  const names = words.flatMap((word) => /^(?:principals=)?"?([^="]+)"?$/.exec(word)?.[1] ?? []);
  const principals = names.filter((name) => !RESTRICTION.test(name)).join();
  const isAuthority = restrictions.some((word) => /^cert-authority/i.test(word));
  return {
    fingerprint: `SHA256:${createHash('sha256').update(blob).digest('base64').replace(/=+$/, '')}`,
    owner: names.find((name) => name.includes('@')) ?? (comment || principals),
    isRevoked: words.includes('@revoked'),
    entry: [isAuthority ? `"${principals || '*'}"` : ANYONE, restrictions.join(), type, base64].join(' '),
  };
}

/** A key is its type and then its numbers, each after its length. One that was cut short in pasting is not. */
function isKeyOf(type: string, blob: Buffer): boolean {
  let end = 0;
  while (end + 4 <= blob.length) end += 4 + blob.readUInt32BE(end);
  return end === blob.length && end > 4 + type.length && blob.toString('latin1', 4, 4 + type.length) === type;
}

/** A key must be valid now. Git would go by the commit's date, which the signer chooses. */
export function checkSsh({ signature, payload }: Signed, keys: SshKey[]): Promise<Finding> {
  const revoked = new Set(keys.filter((key) => key.isRevoked).map((key) => key.fingerprint));
  const signers = keys.flatMap((key) => (revoked.has(key.fingerprint) ? [] : `${key.entry}\n`)).join('');
  return withVerifier('ssh-keygen', { signature, signers }, async (run) => {
    const intact = await run(['-Y', 'check-novalidate', '-n', 'git', '-s', 'signature'], payload);
    const [, type = '', fingerprint = ''] = / with (\S+) key (\S+)/.exec(intact.stdout) ?? [];
    if (!intact.isOk) return probeSsh(run).then(() => ({ is: 'edited' }));
    const key = `SSH key ${fingerprint}`;
    if (revoked.has(fingerprint)) return { is: 'revoked', key };

    const files = ['-f', 'signers', '-s', 'signature'];
    const certified = type.endsWith('-CERT') ? await run(['-Y', 'find-principals', ...files]) : null;
    const name = certified?.stdout.split(/[\n,]/)[0] || ANYONE;
    const { isOk, stderr } = await run(['-Y', 'verify', '-n', 'git', '-I', name, ...files], payload);
    const listed = keys.find((each) => each.fingerprint === fingerprint);
    if (isOk) return { is: 'good', key, owner: listed?.owner ?? name };
    const why = /^signers:\d+: (.*?)(: verify time.*)?$/m.exec(`${certified?.stderr}\n${stderr}`)?.[1];
    if (why?.includes('expired')) return { is: 'expired', key };
    return why && (listed || certified) ? { is: 'unfit', key, why } : { is: 'unlisted', key };
  });
}

/** Throws unless this ssh-keygen knows of signatures. */
export async function probeSsh(run: Verifier): Promise<void> {
  const { stderr } = await run(['-Y', 'check-novalidate']);
  if (!stderr.includes('check-novalidate:')) throw cannotVerify('ssh-keygen', 'is too old or does not work');
}
