import { isAbsolute, join } from 'node:path';
import { isModelAdapter } from '../../specs/adapter-types.ts';
import type { AgentSpec } from '../../specs/kinds/agent.ts';
import type { FleetSpec } from '../../specs/kinds/fleet.ts';
import { oneLine } from '../../specs/printable.ts';
import { expandHome, realPath, resolvePath } from '../system/paths.ts';
import type { Location } from '../system/places.ts';

const MAX_NAMED = 5;

interface Worker {
  name: string;
  spec: AgentSpec;
}

export interface SharedFolder {
  agents: string[];
  message: string;
}

/**
 * Where a model's edits, stashes and switches of branch can reach another run's files, or the specs'.
 * A remote source gives each task a checkout, so there only a `cwd` outside it can be shared.
 * An agent with a project works in its jobs' clones.
 */
export function sharedFolders(agents: Worker[], fleet: FleetSpec, location: Location): SharedFolder[] {
  const { repoDir, specsPath, remote } = location;
  const byFolder = new Map<string, Worker[]>();
  for (const agent of agents) {
    const { adapter, paused, project } = agent.spec;
    const { cwd } = adapter;
    if (
      paused ||
      project !== undefined ||
      !isModelAdapter(adapter) ||
      !('command' in adapter) ||
      (remote && !isAbsolute(expandHome(cwd, repoDir)))
    )
      continue;
    const folder = realPath(resolvePath(repoDir, cwd));
    byFolder.set(folder, [...(byFolder.get(folder) ?? []), agent]);
  }

  const specsDir = realPath(join(repoDir, specsPath));
  return [...byFolder].flatMap(([folder, workers]) => {
    const runs = workers.reduce((sum, { spec }) => sum + spec.maxConcurrentRuns, 0);
    const atOnce = Math.min(runs, fleet.maxConcurrentRuns);
    const holdsSpecs = !remote && join(specsDir, '/').startsWith(join(folder, '/'));
    if (atOnce < 2 && !holdsSpecs) return [];
    const names = workers.map(({ name }) => name);
    return [{ agents: names, message: describe(names, folder, atOnce, holdsSpecs) }];
  });
}

function describe(names: string[], folder: string, atOnce: number, holdsSpecs: boolean): string {
  const listed = `${names.slice(0, MAX_NAMED).join(', ')}${names.length > MAX_NAMED ? ' and others' : ''}`;
  const risks = [
    atOnce > 1 && `${atOnce} runs can work there at once, and undo each other's edits`,
    holdsSpecs && 'it holds the specs, so a run can edit scripts and commit to the followed branch',
  ];
  const who = names.length === 1 ? `agent ${listed} works` : `agents ${listed} work`;
  const remedy = 'Give each agent a project, or a cwd of its own and one run at a time, or give --repo a URL';
  return `${who} in ${oneLine(folder)}: ${risks.filter(Boolean).join('; ')}. ${remedy}.`;
}
