/** Which branch of a local repository a store follows. Names are in full, so that no tag can pass for one. */
import type { Past } from '../../reconciler/ports.ts';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { shortBranch } from '../../specs/short-revision.ts';
import { runGit } from './git-process.ts';
import { checkedOut } from './repository.ts';

const TO_FOLLOW_ANOTHER = 'reeve reconcile --once --follow-branch NAME';
const SWITCH = /^HEAD@\{(\d+)\} checkout: moving from (\S+) to /;

async function linesOf(dir: string, ...args: string[]): Promise<string[]> {
  const { code, stdout } = await runGit(dir, args);
  return code === 0 ? stdout.toString().split('\n').filter(Boolean) : [];
}

/** For a store that follows none yet. Null if `ref` is a tag or a commit. */
export async function firstBranch(dir: string, ref: string, past: Past): Promise<string | null> {
  if (ref === 'HEAD') return (await branchLeftSince(dir, past)) ?? checkedOut(dir);
  const [name = ''] = await linesOf(dir, 'rev-parse', '--verify', '--quiet', '--symbolic-full-name', ref);
  return /^refs\/(heads|remotes)\//.test(name) ? name : null;
}

/**
 * A store can have applied a revision without noting its branch, and an agent may have switched since.
 * The reflog tells where HEAD was then. A branch that is gone, or lacks the revision, is passed over.
 */
async function branchLeftSince(dir: string, { applied, appliedAt }: Past): Promise<string | null> {
  if (applied === null || appliedAt === null) return null;
  const log = await linesOf(dir, 'log', '--walk-reflogs', '--date=unix', '--format=%gd %gs', 'HEAD', '--');
  const holding = /^[\da-f]+$/.test(applied) ? [`--contains=${applied}`] : [];
  const branches = await linesOf(dir, 'for-each-ref', '--format=%(refname)', ...holding, 'refs/heads');
  for (const line of log.reverse()) {
    const [, second, left] = SWITCH.exec(line) ?? [];
    if (left === undefined || Number(second) < Math.floor(appliedAt / 1000)) continue;
    if (left === applied) return 'HEAD';
    if (branches.includes(`refs/heads/${left}`)) return `refs/heads/${left}`;
  }
  return null;
}

/** The branch that an operator means by `name`. */
export async function branchNamed(dir: string, name: string): Promise<string> {
  if (name === 'HEAD') return name;
  const meanings = [name, `refs/heads/${name}`, `refs/remotes/${name}`];
  const branches = await linesOf(dir, 'for-each-ref', '--format=%(refname)', 'refs/heads', 'refs/remotes');
  const branch = meanings.find((each) => branches.includes(each));
  if (branch) return branch;
  throw new ReeveError('refused', `${oneLine(dir)} has no branch "${oneLine(name)}". Check --follow-branch.`);
}

/** No other is taken in its place: what is checked out may be an agent's. */
export function branchIsGone(dir: string, branch: string): ReeveError {
  const cause = `${oneLine(dir)} has no branch ${oneLine(shortBranch(branch))}, which this store follows`;
  return new ReeveError('refused', `${cause}. Bring it back, or name another: ${TO_FOLLOW_ANOTHER}`);
}

export function describeOtherCheckout(followed: string, shown: string): string {
  const [branch, other] = [followed, shown].map((name) => oneLine(shortBranch(name)));
  return (
    `specs are read from branch ${branch}, but ${other === 'HEAD' ? 'a detached HEAD' : other} is checked out. ` +
    'Scripts and instructions are read as they are on disk. ' +
    `To read the checkout, give --ref HEAD. To follow another branch: ${TO_FOLLOW_ANOTHER}`
  );
}

export function describeOtherDefault(followed: string, standard: string): string {
  const [branch, other] = [followed, standard].map((name) => oneLine(shortBranch(name)));
  return `specs are read from branch ${branch}, but the remote's default is now ${other}. To follow another branch: ${TO_FOLLOW_ANOTHER}`;
}
