import { hostname } from 'node:os';
import { ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { isPostgresUrl, withoutPassword } from '../../../state/driver.ts';
import { openStore } from '../../../state/open.ts';
import { moveStore } from '../../service/upkeep/move.ts';
import { createState, fileOf, hasState, nothingReconciled } from '../../system/state-folder.ts';
import { movedMarker } from '../../system/store-files.ts';
import { hostFrom } from '../host-options.ts';
import { type CommonOptions, locate } from '../options.ts';
import { count, print, printJson } from '../output.ts';
import { moveOutOfTree } from './move-out.ts';

export async function run(
  _args: string[],
  options: CommonOptions & { to?: string; host?: string; outOfTree?: boolean },
): Promise<number> {
  const { to: url = '' } = options;
  if (options.outOfTree && url !== '')
    throw new ReeveError('usage', '--to and --out-of-tree are different moves. Give only one.');
  if (options.outOfTree) return moveOutOfTree(options);
  const places = locate(options);
  const file = fileOf(places, options.db);
  if (!isPostgresUrl(url))
    throw new ReeveError(
      'usage',
      'say where to: reeve move --to postgres://USER@HOST/DATABASE, or reeve move --out-of-tree',
    );
  if (isPostgresUrl(file))
    throw new ReeveError(
      'usage',
      '--db or REEVE_DB names PostgreSQL already. Leave it out, or name the file to move.',
    );
  if (!hasState(places, options.db)) throw nothingReconciled(places);

  const host = hostFrom(options).name ?? hostname();
  const target = withoutPassword(url);
  const from = await createState(places, options.db);
  try {
    const to = await openStore(url);
    const marker = { file: movedMarker(file), text: target };
    const rows = await moveStore({ from, to, places, host, marker }).finally(() => to.close());
    if (options.output === 'json') printJson({ to: target, host, rows });
    else {
      const moved = [
        count(rows.issues ?? 0, 'issue'),
        count(rows.runs ?? 0, 'run'),
        count(rows.calls ?? 0, 'call'),
      ];
      print(`Moved ${moved.join(', ')} and the rest of the store to ${oneLine(target)}.`);
      print(
        `From now on give every command that URL as --db or REEVE_DB, and reconcile here with --host ${host}.`,
      );
    }
    return 0;
  } finally {
    await from.close();
  }
}
