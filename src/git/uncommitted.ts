import { isHiddenIn, isSpecFile } from '../../specs/spec-file.ts';
import { readGit, runGit } from './git-process.ts';

/** The spec files that differ from HEAD, relative to `repoDir`, which is at `prefix` in its repository. */
export async function uncommittedSpecs(
  repoDir: string,
  prefix: string,
  specsPath: string,
): Promise<string[]> {
  // A `.gitattributes` can have git run any configured filter on the files that it compares.
  const configured = await runGit(repoDir, ['config', '-z', '--name-only', '--get-regexp', '^filter\\.']);
  const settings = configured.stdout.toString().split('\0').filter(Boolean);
  if (configured.code > 1 || settings.some((name) => name.includes('='))) return [];
  const status = await readGit(repoDir, [
    ...settings.flatMap((name) => ['-c', `${name}=`]),
    ...['status', '--porcelain', '-z', '--no-renames', '--untracked-files=all', '--ignore-submodules'],
    ...['--', `:(literal)${specsPath}`],
  ]);
  const paths = status
    .toString()
    .split('\0')
    .map((entry) => ({ isNew: entry.startsWith('??'), path: entry.slice('XY '.length + prefix.length) }))
    .filter(({ isNew, path }) => !(isNew && isHiddenIn(specsPath, path)))
    .map(({ path }) => path);
  return [...new Set(paths)].filter(isSpecFile).sort();
}
