import { existsSync } from 'node:fs';
import { execa } from 'execa';
import { ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import type { Resource } from '../../../specs/resource.ts';
import { isolatedEnv } from '../../runner/isolation/environment.ts';
import { type FlaggedFiles, viewOf } from '../../runner/isolation/view.ts';
import { layOut, refusal } from '../../system/isolation/mounts.ts';
import { requireIsolation } from '../../system/isolation/probe.ts';
import { type Command, sandboxed } from '../../system/isolation/sandbox.ts';
import { resolvePath } from '../../system/paths.ts';
import { agentHome, type Places } from '../../system/places.ts';
import type { Finding } from './check.ts';

const TIMEOUT_MS = 60_000;
const GUARDED =
  "Reeve's files, secrets, the specs repository, instructions and Tools' files are never writable";
const PERMISSIONS =
  "Give the reconciler's user access by owner and mode, since even root has no privilege in a run";

interface Trial {
  findings: Finding[];
  /** Absent where the agent cannot be isolated, so that nothing of it may be started. */
  confine?: (command: Command) => Command;
}

/** Makes the sandbox that a run of `program` would have, and tries there what the agent is given to write. */
export async function checkIsolation(
  { name, spec }: Resource<'Agent'>,
  resources: Resource[],
  { storeFile, trustedKeys, ...places }: Places & FlaggedFiles,
  program: Command,
): Promise<Trial> {
  const home = agentHome(places, name);
  const own = { read: [], write: existsSync(home) ? [home] : [] };
  const around = { agent: spec, places, resources, storeFile, trustedKeys, workingFolder: program.cwd, own };
  const view = viewOf(program, around);
  const declared = Object.entries(program.env).filter(([variable]) => variable in spec.adapter.env);
  const env = { ...isolatedEnv(places, name), HOME: own.write[0] ?? '/tmp', ...Object.fromEntries(declared) };
  const confine = (command: Command) => sandboxed({ ...command, env }, view);
  const written = spec.isolation?.write ?? [];
  const inRepo = (path: string) => resolvePath(places.repoDir, path);
  try {
    await requireIsolation();
    confine(program);
    const isWritable = await tryWriting(written.map(inRepo), (shell) => confine({ ...program, ...shell }));
    const { accessTo } = layOut(view);
    const warnings = written.flatMap((path, index): Finding[] => {
      const isGiven = accessTo(inRepo(path)) === 'write';
      if (isGiven && isWritable[index]) return [];
      const why = isGiven ? `its permissions forbid it. ${PERMISSIONS}` : GUARDED;
      return [{ check: 'isolation', status: 'warning', message: `write has no effect on ${path}: ${why}` }];
    });
    const message = `bubblewrap works; the agent's home is ${home}`;
    return { findings: [{ check: 'isolation', status: 'ok', message }, ...warnings], confine };
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    return { findings: [{ check: 'isolation', status: 'failed', message: error.message }] };
  }
}

/** Changes nothing. Refuses if the sandbox cannot be made. */
async function tryWriting(
  paths: string[],
  confine: (shell: Pick<Command, 'command' | 'args'>) => Command,
): Promise<boolean[]> {
  const script = 'for path; do [ -w "$path" ]; echo $?; done';
  const { command, args, cwd, env } = confine({
    command: '/bin/sh',
    args: ['-c', script, 'reeve', ...paths],
  });
  const { failed, stdout, stderr, signal } = await execa(command, args, {
    ...{ cwd, env, extendEnv: false, stdin: 'ignore', reject: false },
    ...{ timeout: TIMEOUT_MS, killSignal: 'SIGKILL' },
  });
  if (!failed) return stdout.split('\n').map((status) => status === '0');
  const remedy = stderr.includes('Permission denied') ? `. ${PERMISSIONS}` : '';
  throw refusal(`${oneLine(stderr || `bubblewrap ended (${signal})`, 300)}${remedy}`);
}
