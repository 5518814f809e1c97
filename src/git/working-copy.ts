import { simpleGit } from 'simple-git';
import { messageOf } from '../../specs/errors.ts';
import { isSpecFile } from '../../specs/spec-file.ts';
import { GIT_TIMEOUT_MS, gitVariables, unreadable } from './git-process.ts';

function client(dir: string) {
  const variables = gitVariables();
  const { PATH, HOME, XDG_CONFIG_HOME } = process.env;
  return simpleGit({
    baseDir: dir,
    timeout: { block: GIT_TIMEOUT_MS },
    // These are the operator's own settings, and every git that Reeve runs must see the same ones.
    allowEnvironment: Object.keys(variables),
    allowConfig: Object.entries(variables).flatMap(([name, key]) =>
      name.includes('_KEY_') && key ? [key] : [],
    ),
  }).env({ PATH, HOME, XDG_CONFIG_HOME, ...variables });
}

export async function initRepository(dir: string): Promise<void> {
  await client(dir).init();
}

/** The spec files that differ from HEAD, relative to `repoDir`, which is at `prefix` in its repository. */
export async function uncommittedSpecs(
  repoDir: string,
  prefix: string,
  specsPath: string,
): Promise<string[]> {
  try {
    const { files } = await client(repoDir).status(['--no-renames', '--', `:(literal)${specsPath}`]);
    return [...new Set(files.map(({ path }) => path.slice(prefix.length)))].filter(isSpecFile).sort();
  } catch (error) {
    throw unreadable(repoDir, messageOf(error));
  }
}
