import type { CheckResult } from '../../state/tables/job-deliveries.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { whyCommandFails } from '../runner/condition-command.ts';
import type { OpenProject } from './open-project.ts';

const MAX_OUTPUT_LENGTH = 4000;

/** Runs a project's `setup` or `checks` in the job's clone, up to the first that fails. */
export async function runCommands(
  { spec, places, store }: OpenProject,
  which: 'setup' | 'checks',
  job: Job,
  runId: string,
): Promise<CheckResult[]> {
  const limits = { timeoutMs: spec.timeoutSec * 1000, maxLength: MAX_OUTPUT_LENGTH, keepsLines: true };
  const results: CheckResult[] = [];
  for (const words of spec[which]) {
    const failure = await whyCommandFails(words, { store, places, job, runId }, limits);
    results.push({ command: words.join(' '), failure });
    if (failure !== null) break;
  }
  return results;
}
