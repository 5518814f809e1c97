import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import type { AgentSpec } from '../../../specs/kinds/agent.ts';
import type { RunSpec } from '../../../specs/kinds/run-spec.ts';
import type { Resource } from '../../../specs/resource.ts';
import { entryScript } from '../../system/installation.ts';
import { filesOfProgram, installationOf, isSystemPath } from '../../system/isolation/programs.ts';
import type { Command } from '../../system/isolation/sandbox.ts';
import type { View } from '../../system/isolation/view.ts';
import { isInside, realPath, resolvePath } from '../../system/paths.ts';
import { type Places, workspaceOf } from '../../system/places.ts';
import { findProgram } from '../../system/process/find-command.ts';
import { repositoryFolders, secretPlaces, toolFiles } from './guarded.ts';

/** Variables that name certificates, which a program must be able to read. */
const CERTIFICATES =
  /^(SSL_CERT_(FILE|DIR)|NODE_EXTRA_CA_CERTS|\w+_CA_BUNDLE|GIT_SSL_CAINFO|NIX_SSL_CERT_FILE)$/;

/** The files that the reconciler's flags name. */
export interface FlaggedFiles {
  /** Of an embedded store. */
  storeFile: string | undefined;
  trustedKeys: string | null | undefined;
}

/** All that decides which files one command of an agent has. */
export interface Surroundings extends FlaggedFiles {
  agent: AgentSpec;
  places: Places;
  /** Those of the revision that name files. */
  resources: Pick<Resource, 'kind' | 'spec'>[];
  /** Its working folder, or the clone which holds that. */
  workingFolder: string;
  /** What Reeve made for it, which it has even in the state folder or the repository. */
  own: { read: string[]; write: string[] };
}

export function viewOf({ command, cwd, env }: Command, around: Surroundings): View {
  const { agent, places, resources, own, workingFolder } = around;
  const { repoDir, stateDir, remote } = places;
  const inRepo = (paths: string[] = []) => paths.map((path) => resolvePath(repoDir, path));
  const specsOf = <Spec>(wanted: Resource['kind']) =>
    resources.filter(({ kind }) => kind === wanted).map(({ spec }) => spec as Spec);

  // The sandbox of Codex is off in here, so this one keeps its word.
  const onlyReads =
    agent.adapter.type === 'codex_local' &&
    agent.adapter.sandbox === 'read-only' &&
    !agent.adapter.bypassPermissions;
  const isClone = dirname(workingFolder) === join(stateDir, 'clones');
  // A stop condition starts in the repository, and judges what the agent did in its own folder.
  const working = [workingFolder, ...(isClone ? [] : inRepo([agent.adapter.cwd]))];
  const read = [...own.read, ...inRepo(agent.isolation?.read), ...(onlyReads ? working : [])];
  const write = [...own.write, ...inRepo(agent.isolation?.write), ...(onlyReads ? [] : working)];
  const repository = repositoryFolders(places);
  const exempt = [
    ...own.read,
    ...own.write,
    ...(remote ? [repoDir] : []),
    ...(isClone ? [workingFolder] : []),
  ];

  const closed = [...repository, stateDir].map(realPath);
  const isOpen = (real: string) => !closed.some((folder) => isInside(folder, real));
  const agents = [agent, ...specsOf<AgentSpec>('Agent')];
  const writtenByAgents = agents.flatMap(({ isolation, adapter }) =>
    isolation ? [adapter.cwd, ...isolation.write] : [],
  );
  const contested = [
    ...inRepo([...new Set(writtenByAgents)])
      .map(realPath)
      .filter(isOpen),
    ...[...own.write, ...(isClone ? [workingFolder] : [])].map(realPath),
  ];

  // Reeve reads these from outside, so a link put in the place of one would lead anywhere.
  const instructions = inRepo([...new Set(agents.flatMap(({ instructionsFile }) => instructionsFile ?? []))]);
  const obeyed = [
    ...instructions.filter((file) => isOpen(realPath(dirname(file))) || isOpen(realPath(file))),
    ...(around.trustedKeys ? [around.trustedKeys] : []),
  ];

  const search = { cwd, path: env.PATH ?? '' };
  const everyday = ['node', 'git'].flatMap((name) => findProgram(name, search) ?? []);
  const reeve = reeveFiles();
  const workspaces = specsOf<RunSpec>('RunSpec').map((runSpec) => workspaceOf(places, { id: '.', runSpec }));
  return {
    read,
    write,
    programs: [
      ...reeve,
      ...[command, ...everyday].flatMap((program) => filesOfProgram(program, search, contested)),
      ...Object.entries(env).flatMap(([name, path]) =>
        CERTIFICATES.test(name) && path.startsWith('/') ? [path] : [],
      ),
    ],
    veiled: [...operatorsHome(), ...workspaces].filter((folder) => !isSystemPath(folder)),
    readOnly: [...repository, ...reeve.map(realPath), ...obeyed, ...toolFiles(resources, places, write)],
    hidden: secretPlaces(places, [agent, ...resources.map(({ spec }) => spec)]),
    databases: around.storeFile ? [around.storeFile] : [],
    exempt,
    contested,
  };
}

/** Reeve and its Node, which the run's `reeve` starts and which the reconciler itself runs. */
function reeveFiles(): string[] {
  const entry = entryScript();
  const packaged = ['package.json', 'node_modules'].map((name) => join(dirname(entry), '..', name));
  return [
    dirname(entry),
    ...packaged,
    ...installationOf(entry),
    process.execPath,
    ...installationOf(process.execPath),
  ];
}

function operatorsHome(): string[] {
  try {
    return [homedir()].filter((home) => home.startsWith('/'));
  } catch {
    return [];
  }
}
