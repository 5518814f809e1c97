/** What no isolated agent may see or change, whatever its own spec gives it. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ToolSpec } from '../../../specs/kinds/tool.ts';
import type { Resource } from '../../../specs/resource.ts';
import { stateHome } from '../../git/remote-address.ts';
import { linkIn } from '../../git/stores/default-folder.ts';
import { StoreMemory, treeOf } from '../../git/stores/memory.ts';
import { inheritedEnv } from '../../system/environment.ts';
import { installationOf } from '../../system/isolation/programs.ts';
import { isInside, realPath, resolvePath } from '../../system/paths.ts';
import type { Places } from '../../system/places.ts';
import { findProgram } from '../../system/process/find-command.ts';

/** A login in a remote's URL, or the header that a CI checkout leaves. */
const GIT_CREDENTIAL = /https?:\/\/[^\s/]*@|extraheader|password/i;

/** The specs repository with its git folders, and the one on this machine that a remote source names. */
export function repositoryFolders({ repoDir, remote }: Places): string[] {
  const origin = remote?.url.replace(/^file:\/\//, '');
  if (origin !== undefined) return origin.startsWith('/') ? [repoDir, origin] : [repoDir];
  const tree = treeOf(repoDir);
  return tree ? [repoDir, tree.top, tree.gitDir, tree.commonDir] : [repoDir];
}

/** Reeve's own folders, those of this user's other fleets, and every file that holds a secret. */
export function secretPlaces(places: Places, specs: unknown[]): string[] {
  const named = specs.flatMap(filesNamedIn).map((file) => resolvePath(places.repoDir, file));
  const cache = places.remote ? [places.remote.cacheDir] : gitCredentials(places.repoDir);
  return [...new Set([places.stateDir, ...otherFleets(places), ...cache, ...named])];
}

function filesNamedIn(spec: unknown): string[] {
  if (typeof spec !== 'object' || spec === null) return [];
  if ('fromFile' in spec && typeof spec.fromFile === 'string') return [spec.fromFile];
  return Object.values(spec).flatMap(filesNamedIn);
}

function otherFleets({ repoDir }: Places): string[] {
  const tree = treeOf(repoDir);
  const known = tree ? StoreMemory.ofTree(tree).stores() : [];
  const folders = [linkIn(repoDir), ...known.flatMap(({ stateDir, file }) => [stateDir, file])];
  try {
    folders.push(stateHome());
  } catch {
    // This user has no home.
  }
  return folders.filter((path) => existsSync(path) && !isInside(realPath(path), realPath(repoDir)));
}

function gitCredentials(repoDir: string): string[] {
  const tree = treeOf(repoDir);
  const config = tree && join(tree.commonDir, 'config');
  return config && isFile(config) && GIT_CREDENTIAL.test(readFileSync(config, 'utf8')) ? [config] : [];
}

/**
 * The files that Tools' command lines name. A script loads what lies beside it, so its folder counts too,
 * unless that is one which the agent is given to `write`.
 */
export function toolFiles(
  resources: Pick<Resource, 'kind' | 'spec'>[],
  { repoDir }: Places,
  write: string[],
): string[] {
  const tools = resources.flatMap(({ kind, spec }) => (kind === 'Tool' ? [spec as ToolSpec] : []));
  const { PATH } = inheritedEnv(process.env);
  const files = tools.flatMap(({ command, verify, mcp, env }) =>
    [command, verify, mcp?.command].flatMap(([program, ...args] = []) => {
      const search = { cwd: repoDir, path: typeof env.PATH === 'string' ? env.PATH : PATH };
      const words = args.flatMap((arg) => [arg, ...arg.split(/[\s=;'"]+/)]);
      return [
        (program && findProgram(program, search)) || [],
        words.map((word) => resolvePath(repoDir, word)),
      ].flat();
    }),
  );
  const given = write.map(realPath);
  return [...new Set(files)].filter(isFile).flatMap((file) => {
    const around = [dirname(file), dirname(realPath(file)), ...installationOf(file)];
    return [file, ...around.filter((folder) => !given.some((path) => isInside(realPath(folder), path)))];
  });
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
