import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import type { Resource } from '../../../specs/resource.ts';
import { ForgeError } from '../../forges/forge.ts';
import { ProjectError } from '../../projects/git/repository.ts';
import { reachProject } from '../../projects/open-project.ts';
import type { Places } from '../../system/places.ts';
import type { Finding } from './check.ts';
import { checkSecrets } from './secrets.ts';

/** Asks the remote and the forge. It fetches nothing, pushes nothing and leaves the state folder alone. */
export async function checkProject({ name, spec }: Resource<'Project'>, places: Places): Promise<Finding[]> {
  const { findings } = checkSecrets(spec.token ? { token: spec.token } : {}, places);
  if (findings.some(({ status }) => status === 'failed')) return findings;
  const stateDir = mkdtempSync(join(tmpdir(), 'reeve-doctor-'));
  const reach = (wanted = spec) => reachProject(name, wanted, { ...places, stateDir });
  try {
    const remote = await ask('remote', async () => {
      const { base } = await reach({ ...spec, forge: undefined }).repository.list();
      return [`it answers, and has the base ${base}`];
    });
    if (!spec.forge) return [...findings, ...remote];
    const forge = await ask('forge', async () => [
      'the token can open pull requests',
      ...((await reach().forge?.check()) ?? []),
    ]);
    return [...findings, ...remote, ...forge];
  } finally {
    rmSync(stateDir, { recursive: true, force: true });
  }
}

/** `body` resolves to what is well, and then any warnings. */
async function ask(check: string, body: () => Promise<string[]>): Promise<Finding[]> {
  try {
    return (await body()).map((message, at) => ({ check, status: at === 0 ? 'ok' : 'warning', message }));
  } catch (error) {
    if (error instanceof ProjectError || error instanceof ForgeError || error instanceof ReeveError)
      return [{ check, status: 'failed', message: error.message }];
    throw error;
  }
}
