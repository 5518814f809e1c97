import { realpathSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { watch } from 'chokidar';
import { isSkipped } from './disk-tree.ts';
import { readGit } from './git-process.ts';

/** Longer than the 50 ms in which chokidar drops further changes to a file. */
const DEBOUNCE_MS = 75;

/** Where git keeps refs, loose, packed or in tables. A lock file is a ref that has not moved yet. */
const REFS = /^(|HEAD|FETCH_HEAD|packed-refs|(refs|reftable)(\/.*)?)(?<!\.lock)$/;

export type StopWatching = () => Promise<void>;

export async function watchRefs(repoDir: string, onChange: () => void): Promise<StopWatching> {
  // A linked worktree has its own HEAD, and shares its branches.
  const output = await readGit(repoDir, ['rev-parse', '--git-dir', '--git-common-dir']);
  const base = realpathSync(repoDir);
  const roots = [
    ...new Set(
      output
        .toString()
        .split('\n')
        .slice(0, 2)
        .map((dir) => resolve(base, dir)),
    ),
  ];
  return watchPaths(roots, (path) => roots.some((root) => REFS.test(relative(root, path))), onChange);
}

/** Watches from `repoDir` down, so that a specs folder which is made or replaced later is seen. */
export function watchFiles(
  { repoDir, specsPath, stateDir }: { repoDir: string; specsPath: string; stateDir?: string },
  onChange: () => void,
): Promise<StopWatching> {
  const root = realpathSync(repoDir);
  const specsDir = join(root, specsPath);
  const state = stateDir && resolve(root, relative(repoDir, stateDir));
  const holds = (outer: string, inner: string) => `${inner}/`.startsWith(`${outer}/`);
  return watchPaths(
    [root],
    (path) => holds(path, specsDir) || (holds(specsDir, path) && !isSkipped(path, state)),
    onChange,
  );
}

async function watchPaths(
  roots: string[],
  matters: (path: string) => boolean,
  onChange: () => void,
): Promise<StopWatching> {
  let timer: NodeJS.Timeout | undefined;
  const watcher = watch(roots, {
    ignoreInitial: true,
    followSymlinks: false,
    ignored: (path) => !matters(path),
  });
  watcher.on('all', () => {
    clearTimeout(timer);
    timer = setTimeout(onChange, DEBOUNCE_MS);
  });
  await new Promise<void>((ready) => {
    // An event only starts a pass early, so a watcher that fails delays work and loses none.
    watcher.on('error', () => ready()).on('ready', () => ready());
  });
  return async () => {
    await watcher.close();
    clearTimeout(timer);
  };
}
