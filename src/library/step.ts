import { messageOf, ReeveError } from '../../specs/errors.ts';
import { isOver } from '../../state/tables/steps.ts';
import type { JobRecords } from './job-records.ts';
import { checkName, encodeError, encodeResult, MAX_STEP_RESULT_KIB } from './values.ts';

export async function runStep(records: JobRecords, name: string, fn: () => unknown): Promise<unknown> {
  checkName("a step's name", name);
  if (typeof fn !== 'function') throw new ReeveError('usage', `step ${name} needs a function to run.`);
  const known = await records.reportStep({ name, status: 'running' });
  if (isOver(known)) return known.output;

  let output: unknown;
  try {
    output = storable(name, await fn());
  } catch (error) {
    // The step runs again whether or not this is stored, and its own error is the one to show.
    await records.reportStep({ name, status: 'failed', error: encodeError(error) }).catch(() => {});
    throw error;
  }
  return (await records.reportStep({ name, status: 'succeeded', output })).output;
}

function storable(name: string, result: unknown): unknown {
  try {
    return JSON.parse(encodeResult(result, MAX_STEP_RESULT_KIB));
  } catch (error) {
    throw new ReeveError(
      'usage',
      `the result of step ${name} cannot be stored: ${messageOf(error)}. Return JSON, or the path of a file.`,
    );
  }
}
