import { Setback } from '../../reconciler/delivery/project-site.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { EnvValue } from '../../specs/kinds/env.ts';
import type { ProjectSpec } from '../../specs/kinds/project.ts';
import type { Store } from '../../state/store.ts';
import { findResource } from '../../state/tables/resources.ts';
import { type Forge, ForgeError } from '../forges/forge.ts';
import { openForge } from '../forges/index.ts';
import { placesForTools } from '../git/task-checkouts.ts';
import { topFolder } from '../git/top-folder.ts';
import { resolveEnv } from '../system/environment.ts';
import { resolvePath } from '../system/paths.ts';
import type { Places } from '../system/places.ts';
import { ProjectError, ProjectRepository } from './git/repository.ts';

/** A Project as it is declared now, with its token resolved. */
export interface Project {
  name: string;
  spec: ProjectSpec;
  /** Where the specs' own files are. */
  places: Places;
  token: string | null;
  repository: ProjectRepository;
  forge: Forge | null;
}

/** With the store, which says how its commands are to be isolated. */
export type OpenProject = Project & { store: Store };

/** One that was removed from git keeps its last spec, so that its open work can be seen through. */
export function openProject(store: Store, places: Places, name: string): Promise<OpenProject> {
  return withSetbacks(name, async () => {
    const stored = await store.read((db) => findResource(db, 'Project', name));
    if (!stored) throw new ReeveError('refused', 'it is not declared. Declare it, or take it off the issue');
    return { ...reachProject(name, stored.spec, places, await placesForTools(store, places)), store };
  });
}

/** `files` has the specs' files, which for a remote source are not in `places.repoDir`. */
export function reachProject(name: string, spec: ProjectSpec, places: Places, files = places): Project {
  const { repo, base, forge, reviewers } = spec;
  const declared: Record<string, EnvValue> = spec.token ? { token: spec.token } : {};
  const { values } = resolveEnv(declared, { repoDir: files.repoDir, parent: process.env });
  const isOwnRemote = repo === '.' && places.remote !== undefined;
  const token = values.token ?? (isOwnRemote ? places.remote?.login?.().password : undefined) ?? null;
  const isUrl = /^[^/]+:/.test(repo);
  const url = isUrl ? repo : (isOwnRemote && places.remote?.url) || pathOf(repo, files);
  return {
    ...{ name, spec, token },
    places: files,
    repository: new ProjectRepository({ stateDir: places.stateDir, url, base, token }),
    forge: forge ? openForge({ ...forge, remote: url, token, reviewers }) : null,
  };
}

/** The specs may be in a folder of their repository, and git reaches one only by its top. */
function pathOf(repo: string, { repoDir }: Places): string {
  return (repo === '.' && topFolder(repoDir)) || resolvePath(repoDir, repo);
}

/** Gives whatever git, the forge or a secret has to say the one form that deliveries know. */
export async function withSetbacks<T>(project: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const about = ({ message }: Error) => `project ${project}: ${message}`;
    if (error instanceof ForgeError) throw new Setback(error.kind, about(error), error.retryAt);
    if (error instanceof ProjectError) throw new Setback(error.kind, about(error));
    if (error instanceof ReeveError && error.kind === 'refused') throw new Setback('refused', about(error));
    throw error;
  }
}
