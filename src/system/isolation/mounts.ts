import { closeSync, fstatSync, openSync, readdirSync, readlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { SYSTEM_VEILED, systemFiles } from './programs.ts';
import { entryAt, type Link, linkAt, trace } from './trace.ts';
import { type Access, accessAt, holds, isShown, SCRATCH, type View } from './view.ts';

/** Each entry of a folder that is put together anew costs a mount. */
const MAX_REBUILT_ENTRIES = 200;

/** Opens a name without reading it. Node has no constant for it. */
const O_PATH = 0o10000000;

export interface Layout {
  /** For bubblewrap. */
  args: string[];
  /** By real paths. */
  view: View;
  accessTo(path: string): Access;
  /** The `device:inode` that must be found at each place which a live command could swap before it is mounted. */
  expected: Map<string, string>;
}

/** The mounts that give a command its view. Refuses one that could not be kept. */
export function layOut(asked: View): Layout {
  const { view, links } = followLinks(asked);
  const rebuilt = foldersToRebuild(view);
  const entries = [...rebuilt].flatMap(([folder, names]) => names.map((name) => join(folder, name)));
  const granted = [...view.read, ...view.write];
  const limited = [...view.veiled, ...view.readOnly, ...view.hidden];
  const places = new Set([...SCRATCH, ...granted, ...limited, ...rebuilt.keys(), ...entries]);

  const mounts = new Mounts();
  // A folder comes before what is in it.
  for (const path of [...places].sort()) {
    const [wanted, given] = [accessAt(view, path), mounts.accessAt(path)];
    if (rebuilt.has(path)) mounts.add(path, 'none');
    else if (wanted === 'scratch' && SCRATCH.includes(path)) mounts.add(path, wanted);
    else if (wanted === given || wanted === 'scratch') continue;
    else if (entryAt(path)?.isSymbolicLink()) links.push(...(isShown(wanted) ? [linkAt(path)] : []));
    else if (wanted === 'none' && given === 'scratch' && !granted.some((each) => holds(path, each))) continue;
    else if (entryAt(path)) mounts.add(path, wanted);
  }
  const unseen = new Map(
    links.filter(({ path }) => !isShown(mounts.accessAt(path))).map((link) => [link.path, link.target]),
  );
  const swappable = mounts
    .sources()
    .filter((path) => view.contested.some((folder) => folder !== path && holds(folder, path)));
  return {
    args: mounts.toArguments(unseen),
    view,
    accessTo: (path) => accessAt(view, trace(path).real),
    expected: new Map(swappable.map((path) => [path, identityOf(path)])),
  };
}

class Mounts {
  readonly #mounts = new Map<string, Access>();

  accessAt(path: string): Access {
    return this.#mounts.get(path) ?? (path === '/' ? 'none' : this.accessAt(dirname(path)));
  }

  /** A mount cannot be renamed, but a writable folder above it could be. So each of those becomes a mount too. */
  add(path: string, access: Access): void {
    const parent = dirname(path);
    if (!this.#mounts.has(parent) && this.accessAt(parent) === 'write') this.add(parent, 'write');
    this.#mounts.set(path, access);
  }

  sources(): string[] {
    return [...this.#mounts].filter(([, access]) => isShown(access)).map(([path]) => path);
  }

  toArguments(links: Map<string, string>): string[] {
    const blanks = this.#mounts.has('/') ? [] : ['/'];
    const mounts = [...this.#mounts].flatMap(([path, access]) => {
      if (access === 'write') return ['--bind', path, path];
      // A file of a rebuilt folder may be gone by now.
      if (access === 'read') return ['--ro-bind-try', path, path];
      if (path === '/dev') return ['--dev', path];
      if (access === 'scratch') return ['--perms', '1777', '--tmpfs', path];
      if (!entryAt(path)?.isDirectory()) return ['--ro-bind', '/dev/null', path];
      blanks.push(path);
      return ['--tmpfs', path];
    });
    return [
      ...mounts,
      ...[...links].flatMap(([path, target]) => ['--symlink', target, path]),
      // Root needs no capability to write the kernel's settings.
      ...['--proc', '/proc', '--ro-bind', '/proc/sys', '/proc/sys'],
      ...blanks.flatMap((path) => ['--remount-ro', path]),
    ];
  }
}

/** The same view by real paths, and the links by which its paths were spelt. */
function followLinks(asked: View): { view: View; links: Link[] } {
  const real = (paths: string[]) => paths.map((path) => trace(path).real);
  const contested = real(asked.contested);
  const doubtful = (links: Link[]) =>
    links.find(({ path }) => contested.some((folder) => holds(folder, dirname(path))));
  const links: Link[] = [];

  function grant(path: string): string {
    const found = trace(path);
    const link = doubtful(found.links);
    if (link)
      throw refusal(
        `${link.path} is a link in a folder that an agent may write; remove it, or name the place that it leads to`,
      );
    if (!found.exists) throw refusal(`${path} does not exist; create it, or correct the path`);
    if (holds('/proc', found.real))
      throw refusal(`${path} would show other processes; remove it from isolation`);
    links.push(...found.links);
    return found.real;
  }

  const view: View = {
    read: asked.read.map(grant),
    write: asked.write.map(grant),
    programs: [],
    veiled: real([...SYSTEM_VEILED, ...asked.veiled]),
    readOnly: real(asked.readOnly),
    hidden: real(asked.hidden),
    databases: real(asked.databases),
    exempt: real(asked.exempt),
    contested,
  };
  for (const found of [...systemFiles(), ...new Set(asked.programs)].map(trace)) {
    if (!found.exists || doubtful(found.links)) continue;
    links.push(...found.links);
    if (!isShown(accessAt(view, found.real))) view.read.push(found.real);
  }
  for (const path of [...asked.readOnly, ...asked.hidden, ...asked.databases]) {
    const link = trace(path).links.find((each) => accessAt(view, dirname(each.path)) === 'write');
    if (link)
      throw refusal(
        `${path} must stay as it is, but the agent could replace the link ${link.path}; use the real path, or narrow cwd and isolation.write`,
      );
  }
  return { view, links };
}

/**
 * A mount over a file is lost when that file is replaced, and none can cover a file that is yet to come.
 * So a read-only folder with a hidden file in it is put together from its other entries.
 */
function foldersToRebuild(view: View): Map<string, string[]> {
  const rebuilt = new Map<string, string[]>();
  for (const file of [...view.hidden, ...view.databases]) {
    const folder = dirname(file);
    const access = accessAt(view, folder);
    if (!isShown(access) || entryAt(file)?.isDirectory() || !entryAt(folder)?.isDirectory()) continue;
    const names = access === 'read' ? namesIn(folder) : null;
    if (names && names.length <= MAX_REBUILT_ENTRIES) rebuilt.set(folder, names);
    else if (view.databases.includes(file))
      throw refusal(
        `the store ${file} cannot be hidden in ${folder}, which the agent is given; move it to a folder of its own`,
      );
  }
  return rebuilt;
}

function namesIn(folder: string): string[] | null {
  try {
    return readdirSync(folder);
  } catch {
    return null;
  }
}

/** Empty, which matches nothing, unless the path leads through no link at this instant. */
function identityOf(path: string): string {
  let fd: number | undefined;
  try {
    fd = openSync(path, O_PATH);
    const { dev, ino } = fstatSync(fd, { bigint: true });
    return readlinkSync(`/proc/self/fd/${fd}`) === path ? `${dev}:${ino}` : '';
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function refusal(message: string): ReeveError {
  return new ReeveError('refused', `cannot isolate: ${message}`);
}
