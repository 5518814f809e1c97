import { existsSync } from 'node:fs';
import { ReeveError } from '../../../specs/errors.ts';
import type { Resource } from '../../../specs/resource.ts';
import { isolatedEnv } from '../../runner/isolation/environment.ts';
import { viewOf } from '../../runner/isolation/view.ts';
import { layOut } from '../../system/isolation/mounts.ts';
import { requireIsolation } from '../../system/isolation/probe.ts';
import { type Command, sandboxed } from '../../system/isolation/sandbox.ts';
import { resolvePath } from '../../system/paths.ts';
import { agentHome, type Places } from '../../system/places.ts';
import type { Finding } from './check.ts';

interface Trial {
  findings: Finding[];
  /** Absent where the agent cannot be isolated, so that nothing of it may be started. */
  confine?: (command: Command) => Command;
}

/** Runs bubblewrap, and lays out the agent's files as a run of `program` would have them. */
export async function checkIsolation(
  { name, spec }: Resource<'Agent'>,
  resources: Resource[],
  places: Places,
  program: Command,
): Promise<Trial> {
  const home = agentHome(places, name);
  const own = { read: [], write: existsSync(home) ? [home] : [] };
  const view = viewOf(program, {
    agent: spec,
    places,
    resources,
    storeFile: undefined,
    workingFolder: program.cwd,
    own,
  });
  const declared = Object.entries(program.env).filter(([variable]) => variable in spec.adapter.env);
  const env = { ...isolatedEnv(places, name), HOME: own.write[0] ?? '/tmp', ...Object.fromEntries(declared) };
  const confine = (command: Command) => sandboxed({ ...command, env }, view);
  try {
    await requireIsolation();
    confine(program);
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    return { findings: [{ check: 'isolation', status: 'failed', message: error.message }] };
  }

  const { accessTo } = layOut(view);
  const denied = (spec.isolation?.write ?? []).filter(
    (path) => accessTo(resolvePath(places.repoDir, path)) !== 'write',
  );
  const why = "the specs repository, the state folder, secrets and Tools' files are never writable";
  return {
    findings: [
      { check: 'isolation', status: 'ok', message: `bubblewrap works; the agent's home is ${home}` },
      ...denied.map(
        (path): Finding => ({
          check: 'isolation',
          status: 'warning',
          message: `write has no effect on ${path}: ${why}`,
        }),
      ),
    ],
    confine,
  };
}
