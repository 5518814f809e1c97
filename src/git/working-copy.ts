import { simpleGit } from 'simple-git';
import { GIT_TIMEOUT_MS, gitVariables } from './git-process.ts';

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
