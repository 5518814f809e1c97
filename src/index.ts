import { type Diagnostic, hasErrors } from '../specs/diagnostic.ts';
import { loadLibsql } from '../state/libsql-package.ts';
import { expandHome, resolvePath } from './system/paths.ts';

export type { Diagnostic } from '../specs/diagnostic.ts';
export { type ErrorKind, ReeveError } from '../specs/errors.ts';
export { EffectError, NotDoneError } from './library/errors.ts';
export { currentJob, openLedger } from './library/jobs.ts';
export type { EffectCall, EffectOptions, Job, Ledger, LedgerOptions, Stored } from './library/types.ts';

// Its binary is all that lies outside the pack, and an upgrade may have removed it before a ledger is opened.
try {
  loadLibsql();
} catch {
  // Only a ledger needs it, and that reports the fault.
}

export interface ValidateOptions {
  /** The folder that holds the specs folder. Default: the current folder. */
  repo?: string;
  /** The specs folder, relative to `repo`. Default: `specs`. */
  path?: string;
  /** As `--worktree`: the files on disk are what is reconciled, committed or not. */
  worktree?: boolean;
}

export interface Validation {
  /** Whether no diagnostic is an error. */
  valid: boolean;
  diagnostics: Diagnostic[];
}

/** Checks the spec files on disk, as `reeve validate` does. Rejects with a `ReeveError` if they cannot be read. */
export async function validate({
  repo = '.',
  path = 'specs',
  worktree = false,
}: ValidateOptions = {}): Promise<Validation> {
  const { reviewOnDisk } = await import('./git/review.ts');
  const { diagnostics } = await reviewOnDisk({
    repoDir: resolvePath('.', repo),
    specsPath: expandHome(path),
    worktree,
  });
  return { valid: !hasErrors(diagnostics), diagnostics };
}
