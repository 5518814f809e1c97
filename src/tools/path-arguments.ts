import { dirname } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { trace } from '../system/isolation/trace.ts';
import { accessAt, holds, isShown, type View } from '../system/isolation/view.ts';

const MAX_PATH_LENGTH = 4096;

/**
 * A Tool runs outside the sandbox, and Reeve cannot tell which arguments it takes for paths. So each text is
 * tried as a path from `folders`, and refused if it leads where no Tool is meant to take an agent: to Reeve's
 * own files or a secret's, or out of sight by a link that the agent could have made.
 */
export function refuseHiddenPaths(args: unknown, folders: string[], view: View): void {
  if (typeof args === 'object' && args !== null)
    for (const member of Object.values(args)) refuseHiddenPaths(member, folders, view);
  if (typeof args !== 'string' || args.length > MAX_PATH_LENGTH) return;
  // Not by `join`, which would take a `..` back over a link.
  const paths = args.startsWith('/') ? [args] : folders.map((folder) => `${folder}/${args}`);
  if (args !== '' && paths.some((path) => leadsOut(path, view)))
    throw new ReeveError(
      'refused',
      `the argument "${oneLine(args, 100)}" is a path to something that this run may not see. Pass a file of your workspace.`,
    );
}

function leadsOut(path: string, view: View): boolean {
  const { real, links, exists } = trace(path);
  if (isShown(accessAt(view, real))) return false;
  if (links.some((link) => accessAt(view, dirname(link.path)) === 'write')) return true;
  return (
    exists &&
    (view.hidden.some((each) => holds(each, real)) || view.databases.some((file) => real.startsWith(file)))
  );
}
