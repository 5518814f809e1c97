import { ReeveError } from '../../../specs/errors.ts';

/** What one check found. Only `failed` means that work cannot run as it is declared. */
export interface Finding {
  /** What was checked, such as `command`. */
  check: string;
  status: 'ok' | 'warning' | 'failed';
  message: string;
}

/** Runs the code that a launch would run, so that its refusal is the finding. `body` returns what is well. */
export function attempt(check: string, body: () => string): Finding {
  try {
    return { check, status: 'ok', message: body() };
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    return { check, status: 'failed', message: error.message };
  }
}
