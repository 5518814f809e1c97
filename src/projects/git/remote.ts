import { isAbsolute } from 'node:path';
import { messageOf } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { parseRemote } from '../../git/remote-address.ts';
import { RemoteTimeoutError, reachRemote } from '../../git/transport.ts';
import type { Remote, RemoteAddress } from '../../system/places.ts';
import { ProjectError } from './errors.ts';
import { TOLERATE_LOST_REFS } from './local-git.ts';

/** A listing is small, so a remote that does not answer is soon found out. */
const LISTING_TIMEOUT_MS = 60_000;
const TRANSFER_TIMEOUT_MS = 1_800_000;

/** Housekeeping would take locks in the mirror, and drop commits that only a clone still needs. */
const NO_HOUSEKEEPING = ['gc.auto=0', 'maintenance.auto=false', 'fetch.writeCommitGraph=false'];

const NOT_REACHED =
  /Could not resolve|Failed to connect|Couldn't connect|unable to connect|unable to look up|ssh: connect to host|Connection refused|is unreachable|No route to host|returned error: 429/i;
const BROKE_OFF =
  /returned error: (408|5\d\d)|HTTP (408|429|5\d\d)|timed out|too slow|Connection (reset|closed)|Empty reply|Recv failure|Send failure|early EOF|unexpected disconnect|hung up|transfer closed|non-properly terminated|SSL_ERROR_SYSCALL|unexpected eof|not our ref|unadvertised object|No space left/i;
const NOT_LET_IN =
  /could not read (Username|Password)|Authentication failed|Permission denied|Permission to .* denied|Host key|(returned error:|HTTP) 40[13]/i;
/** The remote's refusal for a reason of the moment, such as another push to the same branch. */
const BUSY =
  /cannot lock ref|failed to (lock|update ref)|incorrect old value|reference already exists|Internal Server Error/i;

/** A Project's repository, at the other end of git's transport. */
export class ProjectRemote {
  readonly #remote: Omit<Remote, 'timeoutMs'>;

  constructor(address: RemoteAddress, mirror: string, signal?: AbortSignal) {
    this.#remote = { ...address, ref: 'HEAD', cacheDir: mirror, signal };
  }

  get name(): string {
    return oneLine(this.#remote.url);
  }

  /** The commits of the refs that match, by full name, and the branch that HEAD names. */
  async list(patterns: string[]): Promise<{ refs: Map<string, string>; head: string | undefined }> {
    const listing = await this.#reach(['ls-remote', '--symref'], patterns, LISTING_TIMEOUT_MS);
    const refs = [...listing.matchAll(/^([\da-f]+)\t(.+)$/gm)];
    return {
      refs: new Map(refs.map(([, sha = '', name = '']) => [name, sha])),
      head: /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1],
    };
  }

  /** Brings objects alone, and so locks no ref. */
  async fetch(shas: string[]): Promise<void> {
    const options = ['--quiet', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];
    await this.#reach(['fetch', ...options], shas, TRANSFER_TIMEOUT_MS);
  }

  async push(branch: string, sha: string, expected: string | null): Promise<'pushed' | 'stale'> {
    const ref = `refs/heads/${branch}`;
    const options = ['--quiet', '--no-follow-tags', '--no-signed', '--recurse-submodules=no'];
    const command = ['push', ...options, `--force-with-lease=${ref}:${expected ?? ''}`];
    const stale = new Error();
    try {
      await this.#reach(command, [`${sha}:${ref}`], TRANSFER_TIMEOUT_MS, (said) =>
        /^ *! \[rejected\].*\(stale info\)/m.test(said) ? stale : this.#pushFailure(branch, said),
      );
      return 'pushed';
    } catch (error) {
      if (error === stale) return 'stale';
      throw error;
    }
  }

  async #reach(
    command: string[],
    operands: string[],
    timeoutMs: number,
    failed: (said: string) => Error = (said) => this.#failure(said, 'temporary'),
  ): Promise<string> {
    const remote = { ...this.#remote, timeoutMs };
    const handling = { config: NO_HOUSEKEEPING, env: TOLERATE_LOST_REFS, failed };
    const args = [...command, '--', remote.url, ...operands];
    try {
      return await reachRemote(remote, (git) => git.raw(args), remote.cacheDir, handling);
    } catch (error) {
      if (!(error instanceof RemoteTimeoutError)) throw error;
      throw this.#failure(
        `timed out after ${timeoutMs / 1000} s`,
        command[0] === 'push' ? 'unsure' : 'temporary',
      );
    }
  }

  #pushFailure(branch: string, said: string): ProjectError {
    if (!/\[remote rejected\]|HTTP 413/.test(said)) return this.#failure(said, 'unsure');
    const words = oneLine(said.replace(/^remote: ?|^To .*|^failed to push some refs.*/gm, ''), 1500);
    const refusal = `${this.name} refused the push of ${oneLine(branch)}: ${words}`;
    // A branch named `reeve` stands in the way of every `reeve/*`, for good.
    if (BUSY.test(said) && !/exists; cannot create/.test(said))
      return new ProjectError('temporary', `${refusal}\nReeve will try again.`);
    return new ProjectError(
      'refused',
      `${refusal}\nChange the files, the remote's rule, or what the Project's token may do, so that it is allowed.`,
    );
  }

  #failure(said: string, ifBrokenOff: 'temporary' | 'unsure'): ProjectError {
    const cause = `git failed on ${this.name}: ${oneLine(said, 600)}`;
    if (NOT_LET_IN.test(said)) {
      const remedy =
        "Check that the Project's token is valid and may write to that repository. Over ssh, give Reeve a key and a known host.";
      return new ProjectError('refused', `${cause}\n${remedy}`);
    }
    const kind = NOT_REACHED.test(said) ? 'temporary' : BROKE_OFF.test(said) ? ifBrokenOff : 'refused';
    const remedy =
      kind === 'refused'
        ? "Check the Project's repo, and that its token may see that repository."
        : "Reeve will try again. If this lasts, check the network and the Project's repo.";
    return new ProjectError(kind, `${cause}\n${remedy}`);
  }
}

/** No error repeats `url`, which may hold a password. */
export function addressOf(url: string, token: string | null, stateDir: string): RemoteAddress {
  let address: RemoteAddress | null;
  try {
    address = isAbsolute(url) ? { url } : parseRemote(url, stateDir);
  } catch (error) {
    const message = messageOf(error).replace('--repo', "the Project's repo").replace('--ref', '`base`');
    throw new ProjectError('refused', message);
  }
  if (!address)
    throw new ProjectError(
      'refused',
      "the Project's repo is not an address. Give an https or ssh URL, or a path.",
    );
  const password = token?.trim();
  if (!password || !/^https?:/.test(address.url)) return address;
  if (/\p{Cc}/u.test(password))
    throw new ProjectError('refused', "the Project's token has several lines. Give the token alone.");
  const username = address.login?.().username || 'x-access-token';
  return { url: address.url, login: () => ({ username, password }) };
}
