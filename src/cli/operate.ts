import { userInfo } from 'node:os';
import { printable } from '../../specs/printable.ts';
import { isInsideRun, performFromRun } from '../in-run/client.ts';
import type { Result } from '../operations/operation.ts';
import type { OperationName } from '../operations/table.ts';
import { refuseInsideRun } from '../runner/own-run.ts';
import { socketFolder } from '../system/places.ts';
import { nudgeReconcilers } from '../system/sockets.ts';
import { type CommonOptions, locate } from './options.ts';
import { print, printJson } from './output.ts';

/** Inside a run, acts as that run through a reconciler. Anywhere else, acts as an operator on the store itself. */
export async function operate(
  name: OperationName,
  input: object,
  options: CommonOptions,
  env = process.env,
): Promise<Result> {
  if (isInsideRun()) return performFromRun(name, input, env);

  const [{ admit, perform }, { createState, hasState, nothingReconciled }] = await Promise.all([
    import('../operations/perform.ts'),
    import('../system/state-folder.ts'),
  ]);
  admit(name, input, 'operators');
  const places = locate(options);
  if (!hasState(places, options.db)) throw nothingReconciled(places);
  const store = await createState(places, options.db);
  try {
    await refuseInsideRun(store);
    const result = await perform({ store, places }, { operator: operatorName() }, name, input);
    await nudgeReconcilers(socketFolder(places));
    return result;
  } finally {
    await store.close();
  }
}

export function report(result: Result, options: CommonOptions): number {
  if (options.output === 'json') printJson(result);
  else print(printable(result.message));
  return 0;
}

export function operatorName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run as a user id that has no name.
    return 'operator';
  }
}
