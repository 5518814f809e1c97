import { constants, readdirSync, writeFileSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isObjectFile } from './folders.ts';
import type { GuardedFolder } from './guarded-folder.ts';
import type { LocalGit } from './local-git.ts';
import type { Mirror } from './mirror.ts';

/** It names no remote, so `git push` has nowhere to go. */
const CONFIG = '[core]\n\tbare = false\n[user]\n\tname = Reeve\n\temail = reeve@localhost\n';

/**
 * Gives the clone a `.git` for the agent's own use, at `sha` on `branch`, with the index that `git` has
 * now. It only puts files there, so it also mends one that was wrecked. Objects are copies, since a
 * write through a hard link would reach the mirror.
 */
export async function furnishGit(
  clone: GuardedFolder,
  { git, mirror }: { git: LocalGit; mirror: Mirror },
  branch: string,
  sha: string,
): Promise<void> {
  const draft = join(git.gitDir, 'draft');
  function write(path: string, content: string): void {
    writeFileSync(draft, content);
    clone.place(Buffer.from(`.git/${path}`).toString('latin1'), draft);
  }
  clone.makeFolder('.git/objects');
  for (const file of readdirSync(mirror.objects, { recursive: true, encoding: 'utf8' })) {
    if (!isObjectFile(file) || clone.stat(`.git/objects/${file}`)?.size) continue;
    await copyFile(join(mirror.objects, file), draft, constants.COPYFILE_FICLONE);
    clone.place(`.git/objects/${file}`, draft);
  }
  if (!clone.stat('.git/config')) write('config', CONFIG);
  const tips = mirror.lastTips();
  if (tips) write(`refs/remotes/origin/${tips.base}`, `${tips.baseSha}\n`);
  write(`refs/heads/${branch}`, `${sha}\n`);
  write('HEAD', `ref: refs/heads/${branch}\n`);
  clone.place('.git/index', join(git.gitDir, 'index'));
}
