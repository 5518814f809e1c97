import { oneLine } from '../../../specs/printable.ts';
import { refuseInsideRun } from '../../runner/own-run.ts';
import { collectGarbage } from '../../service/upkeep/gc.ts';
import { hasState, nothingReconciled, openState } from '../../system/state-folder.ts';
import { type CommonOptions, locate } from '../options.ts';
import { count, note, print, printJson } from '../output.ts';

export async function run(_args: string[], options: CommonOptions & { dryRun?: boolean }): Promise<number> {
  const { dryRun = false } = options;
  const places = locate(options);
  if (!hasState(places, options.db)) throw nothingReconciled(places);
  const store = await openState(places, options.db);
  await refuseInsideRun(store);
  const { removed, failures } = await collectGarbage({ store, places }, { dryRun }).finally(() =>
    store.close(),
  );

  const amounts = Object.entries(removed)
    .filter(([, amount]) => amount > 0)
    .map(([kind, amount]) => count(amount, kind.replace(/[A-Z]/g, ' $&').toLowerCase().slice(0, -1)));
  if (options.output === 'json') printJson({ dryRun, removed, failures });
  else print(`${dryRun ? 'Would remove' : 'Removed'} ${amounts.join(', ') || 'nothing'}`);
  for (const failure of failures) note(`error: ${oneLine(failure)}`);
  return failures.length > 0 ? 1 : 0;
}
