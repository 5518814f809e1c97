/** The files that an isolated command has beside the system's programs. Every path is absolute. */
export interface View {
  /** Each must exist. Where two apply, the deeper one decides. */
  read: string[];
  write: string[];
  /** Readable if they exist, and if nothing else shows them. */
  programs: string[];
  /** Left out of a folder that holds them, but shown when they are named themselves. */
  veiled: string[];
  /** Never writable, whatever `write` says. */
  readOnly: string[];
  /** Never seen, whatever `read` and `write` say. */
  hidden: string[];
  /** Hidden with the files named after them, which come and go, as a database's log does. */
  databases: string[];
  /** Free of `readOnly` and `hidden` folders above them. */
  exempt: string[];
  /** Folders that some isolated command may write, so that no link in them can be believed. */
  contested: string[];
}

export const EMPTY_VIEW: View = {
  read: [],
  write: [],
  programs: [],
  veiled: [],
  readOnly: [],
  hidden: [],
  databases: [],
  exempt: [],
  contested: [],
};

/** `scratch` is a folder of the command's own, which starts empty and ends with it. */
export type Access = 'none' | 'scratch' | 'read' | 'write';

export const SCRATCH = ['/tmp', '/var/tmp', '/dev'];

/** What the view allows at a path. Neither may hold a link. */
export function accessAt(view: View, path: string): Access {
  const depthOf = (folders: string[]) =>
    folders.reduce(
      (deepest, folder) => (holds(folder, path) ? Math.max(deepest, folder.length) : deepest),
      0,
    );
  const exemptBelow = Math.max(depthOf(view.exempt), 1);
  if (depthOf(view.hidden) >= exemptBelow || view.databases.some((file) => isNamedAfter(file, path)))
    return 'none';

  const [write = 0, read = 0, scratch = 0, veiled = 0] = [view.write, view.read, SCRATCH, view.veiled].map(
    depthOf,
  );
  const deepest = Math.max(write, read, scratch, veiled, 1);
  if (write === deepest) return depthOf(view.readOnly) >= exemptBelow ? 'read' : 'write';
  if (read === deepest) return 'read';
  return scratch === deepest ? 'scratch' : 'none';
}

export function isShown(access: Access): boolean {
  return access === 'read' || access === 'write';
}

/** For paths that are already in their plain form. It is asked thousands of times in a start. */
export function holds(folder: string, path: string): boolean {
  return (
    path.startsWith(folder) &&
    (folder === '/' || path.length === folder.length || path[folder.length] === '/')
  );
}

function isNamedAfter(file: string, path: string): boolean {
  return path.startsWith(file) && /^([.-].*)?$/s.test(path.slice(file.length));
}
