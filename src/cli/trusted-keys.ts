import { ReeveError } from '../../specs/errors.ts';
import { resolvePath } from '../system/paths.ts';
import type { OptionSpec } from './options.ts';

export interface TrustOptions {
  trustedKeys?: string;
}

export const TRUSTED_KEYS_OPTION: OptionSpec = {
  flags: '--trusted-keys <file>',
  help: 'from now on, apply only revisions signed by a key in this file; "none" ends that',
};

/** For the commands that only look. */
export const CHECK_KEYS_OPTION: OptionSpec = {
  ...TRUSTED_KEYS_OPTION,
  help: "check the revision's signature against this file; the store's unless given",
};

/** An absolute path, null for `none`, or undefined to go by what the store remembers. */
export function trustedKeysFrom({ trustedKeys }: TrustOptions): string | null | undefined {
  if (trustedKeys === '')
    throw new ReeveError('usage', '--trusted-keys is empty. Name a file, or give none to stop verifying.');
  return trustedKeys === 'none' ? null : trustedKeys && resolvePath('.', trustedKeys);
}
