import { dirname, relative, resolve } from 'node:path';
import type { Diagnostic } from '../../specs/diagnostic.ts';
import type { LoadedSpecs } from '../../specs/load.ts';
import { reviewSpecs } from '../../specs/review.ts';
import { isHiddenIn } from '../../specs/spec-file.ts';
import { isInside, isThere } from '../system/paths.ts';
import type { Location } from '../system/places.ts';
import { diskTree } from './disk-tree.ts';
import { absentFrom, submodulesIn } from './named-files.ts';

export type Reviewed = LoadedSpecs & { fileCount: number };

type Folder = Pick<Location, 'repoDir' | 'specsPath'> & { stateDir?: string; worktree?: boolean };

/** Checks the specs on disk, or else the files and folders at `paths`, which start at the current folder. */
export async function reviewOnDisk(folder: Folder, paths: string[] = []): Promise<Reviewed> {
  const { repoDir, specsPath, stateDir, worktree } = folder;
  const [baseDir, asked] = paths.length > 0 ? [process.cwd(), paths] : [repoDir, [specsPath]];
  const tree = diskTree(baseDir, asked, stateDir, worktree);
  // Specs that are named outright may be of another repository than --repo, whose top is then above them.
  const roots = paths.flatMap((path) => withAncestors(resolve(path)));
  const findAbsent = async (files: string[]) =>
    (await absentFrom(repoDir, null, files)).filter(
      (file) => !roots.some((root) => isThere(resolve(root, file))),
    );
  const [submodules, { resources, diagnostics }] = await Promise.all([
    worktree ? [] : submodulesIn(repoDir, specsPath),
    reviewSpecs(tree, findAbsent),
  ]);
  const refused = submodules
    .filter((path) => !isHiddenIn(specsPath, path))
    .filter((path) => asked.some((each) => isInside(resolve(baseDir, each), resolve(repoDir, path))))
    .map((path) => refusedSubmodule(relative(baseDir, resolve(repoDir, path))));
  return { resources, diagnostics: [...refused, ...diagnostics], fileCount: tree.files.length };
}

function withAncestors(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...withAncestors(dirname(path))];
}

function refusedSubmodule(file: string): Diagnostic {
  return {
    ...{ file, line: 1, column: 1, severity: 'error', code: 'submodule' },
    message: 'this is a submodule, whose files no commit of this repository holds, so reconcile refuses it',
    hint: 'put the real files here, or move it out of the specs folder. If you reconcile with --worktree, validate with it too',
  };
}
