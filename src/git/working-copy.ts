import { withGit } from './client.ts';

export async function initRepository(dir: string): Promise<void> {
  await withGit(dir, (git) => git.init());
}
