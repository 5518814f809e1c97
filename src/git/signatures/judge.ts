import { oneLine } from '../../../specs/printable.ts';
import { type KeyList, unreadLines } from './key-list.ts';
import { checkPgp } from './pgp.ts';
import { claimOf, type Signed, splitCommit, splitTag } from './signed-object.ts';
import { checkSsh } from './ssh.ts';
import type { Finding } from './verifier.ts';

export type Judgement = { signer: string; refusal: null } | { signer: null; refusal: string };

export interface Objects {
  commit: { id: string; object: Buffer };
  /** The annotated tag by which the commit was asked for. */
  tag: { name: string; object: Buffer } | null;
}

const refuse = (refusal: string): Judgement => ({ signer: null, refusal });
const SIGN_AGAIN = 'review it, and put a commit signed by a listed key on top: git commit -S --allow-empty';

/**
 * Either signature will do. Git is not asked to verify, since its configuration chooses the programs and
 * the keys, and a repository has a say in that.
 */
export async function judge({ commit, tag }: Objects, keys: KeyList): Promise<Judgement> {
  const signedTag = tag && splitTag(tag.object);
  const signedCommit = splitCommit(commit.id, commit.object);
  const byCommit = async (signed: Signed) => judgeSignature('its commit', signed, keys, SIGN_AGAIN);
  if (!tag || !signedTag) {
    if (signedCommit) return byCommit(signedCommit);
    if (!tag) return refuse(`its commit is unsigned; ${SIGN_AGAIN}`);
    return refuse(`its commit and its tag ${oneLine(tag.name)} are unsigned; ${tagAgain(tag.name)}`);
  }
  const byTag = judgeTag(tag.name, signedTag, commit.id, keys);
  // One of the two may need a program that is missing.
  const both = await Promise.allSettled([byTag, ...(signedCommit ? [byCommit(signedCommit)] : [])]);
  return both.flatMap((each) => ('value' in each && each.value.signer ? each.value : []))[0] ?? byTag;
}

const tagAgain = (name: string) =>
  `review it, and sign the tag with a listed key: git tag -s -f ${oneLine(name)}`;

async function judgeTag(name: string, signed: Signed, commit: string, keys: KeyList): Promise<Judgement> {
  const claim = claimOf(signed);
  const subject = `its tag ${oneLine(name)}`;
  if (claim.name !== name)
    return refuse(`${subject} was signed under another name, ${oneLine(claim.name, 100)}; ${tagAgain(name)}`);
  if (claim.object !== commit) return refuse(`${subject} does not name the commit itself; ${tagAgain(name)}`);
  return judgeSignature(subject, signed, keys, tagAgain(name));
}

async function judgeSignature(
  subject: string,
  signed: Signed,
  keys: KeyList,
  again: string,
): Promise<Judgement> {
  const kind = /^-----BEGIN (SSH|PGP) /.exec(signed.signature)?.[1];
  if (!kind) return refuse(`${subject} has a signature that is neither SSH nor PGP; ${again}`);
  const finding = await (kind === 'SSH' ? checkSsh(signed, keys.ssh) : checkPgp(signed, keys.pgp));
  if (finding.is !== 'good') return refuse(`${subject} ${explain(finding, keys)} ${again}`);
  const { key, owner } = finding;
  return { signer: owner ? `${oneLine(owner, 200)} (${key})` : key, refusal: null };
}

function explain(finding: Exclude<Finding, { is: 'good' }>, keys: KeyList): string {
  if (finding.is === 'edited') return 'does not match its signature: it was edited after it was signed;';
  const [by, file] = [`is signed by ${oneLine(finding.key)}`, oneLine(keys.file)];
  switch (finding.is) {
    case 'unlisted':
      return `${by}, which is not listed in ${file}${unreadLines(keys)}. If you trust that key, add it there. Otherwise`;
    case 'expired':
      return `${by}, which has expired. If it was renewed, update it in ${file}. Otherwise`;
    case 'revoked':
      return `${by}, which is revoked;`;
    case 'unfit':
      return `${by}, which cannot be used (${oneLine(finding.why, 200)}). Check its entry in ${file}. Otherwise`;
  }
}
