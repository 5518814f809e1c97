import { ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { keepLink, remember, takeOver } from '../../git/stores/adopt.ts';
import { freeFolder, linkIn } from '../../git/stores/default-folder.ts';
import { findStore } from '../../git/stores/find.ts';
import { refuseIfAtWork } from '../../service/upkeep/move.ts';
import { moveFolder } from '../../service/upkeep/move-folder.ts';
import { isInside } from '../../system/paths.ts';
import { createState, hasState, nothingReconciled } from '../../system/state-folder.ts';
import { storeFile } from '../../system/store-files.ts';
import { type CommonOptions, locate, locateSpecs } from '../options.ts';
import { print, printJson } from '../output.ts';

/** Moves a real `.reeve` folder to where a new store would lie, and leaves a link. */
export async function moveOutOfTree(options: CommonOptions): Promise<number> {
  const places = locate(options);
  const { repoDir, stateDir: from } = places;
  const found = findStore(locateSpecs(options), options);
  const { defaultIn: tree, memory } = found;
  if (!tree || !memory) {
    const cause = '--out-of-tree moves only the .reeve folder of a local git repository';
    throw new ReeveError('refused', `${cause}. Move ${from} yourself, and name its new place with --state.`);
  }
  if (!hasState(places, options.db)) throw nothingReconciled(places);
  if (from !== linkIn(repoDir)) return report(from, false, options);

  const store = await createState(places, options.db);
  await refuseIfAtWork(store, places).finally(() => store.close());
  const moved = { ...found, stateDir: freeFolder(repoDir, tree) };
  const file = storeFile(from, options.db);
  // Both come first, so that a move which is cut off leaves a store that is found or is missed, and never an empty one.
  remember(found, file);
  memory.setDefault(repoDir, moved.stateDir);
  await moveFolder(from, moved.stateDir);
  if (isInside(from, file)) memory.forget(file);
  remember(moved, isInside(from, file) ? moved.stateDir + file.slice(from.length) : file);
  await takeOver(moved, repoDir);
  keepLink(moved, repoDir);
  return report(moved.stateDir, true, options);
}

function report(stateDir: string, moved: boolean, options: CommonOptions): number {
  if (options.output === 'json') printJson({ to: stateDir, moved });
  else if (moved) print(`Moved the state folder to ${oneLine(stateDir)}. .reeve is now a link to it.`);
  else print(`The state folder is already out of the working tree, in ${oneLine(stateDir)}.`);
  return 0;
}
