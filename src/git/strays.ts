import { isHidden } from '../../specs/spec-file.ts';
import { askGitNow } from './git-process.ts';
import { topFolder } from './top-folder.ts';

/**
 * What lies in a folder and is not on its way into a commit: files and folders that git ignores, and hidden
 * files that nobody has added. The paths start at `dir`. There are none where git cannot say.
 */
export function straysIn(dir: string): Set<string> {
  if (topFolder(dir) === null) return new Set();
  return new Set([...untracked(dir, '--ignored', '--directory'), ...untracked(dir).filter(isHidden)]);
}

function untracked(dir: string, ...options: string[]): string[] {
  const listed = askGitNow(dir, ['ls-files', '-z', '--others', '--exclude-standard', ...options]);
  return listed?.split(/\/?\0/).filter(Boolean) ?? [];
}
