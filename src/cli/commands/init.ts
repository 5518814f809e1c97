import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { codeOf, messageOf, ReeveError } from '../../../specs/errors.ts';
import { jsonSchemaText } from '../../../specs/json-schema.ts';
import { oneLine } from '../../../specs/printable.ts';
import { isSpecFile } from '../../../specs/spec-file.ts';
import { withGit } from '../../git/client.ts';
import { isSkipped } from '../../git/disk-tree.ts';
import { runGit } from '../../git/git-process.ts';
import { findRepository } from '../../git/repository.ts';
import { findStore } from '../../git/stores/find.ts';
import { topFolder } from '../../git/top-folder.ts';
import { whyNoIsolation } from '../../system/isolation/probe.ts';
import { agentHome, type Location } from '../../system/places.ts';
import { githubWorkflow } from '../github-workflow.ts';
import { type CommonOptions, locateSpecs } from '../options.ts';
import { note, print, printJson } from '../output.ts';
import {
  CODER,
  type CodingAgent,
  codingStarter,
  FIRST_CHANGE,
  PROGRAMS,
  SHELL_STARTER,
  type Starter,
} from '../starters.ts';

interface InitOptions extends CommonOptions {
  github?: boolean;
  agent?: CodingAgent;
}

export async function run(_args: string[], options: InitOptions): Promise<number> {
  const location = locateSpecs(options, { mustExist: false });
  const { agent } = options;
  const isEmpty = !hasSpecs(makeSpecsFolder(location));
  const { inGit, gitInitialised } = await ensureRepository(location.repoDir);
  const coder = isEmpty ? agent : undefined;
  const whyBare = coder && (await whyNoIsolation());
  // A folder that has specs gets no starter, which could clash with their names or start unwanted work.
  const starter = isEmpty ? writeStarter(location, await starterFor(coder, location, inGit, !whyBare)) : [];
  const created = [
    ...starter,
    ...writeNew(location, schemaFile(location), jsonSchemaText()),
    ...(options.github ? writeWorkflow(location) : []),
  ];
  const login = coder && !whyBare ? loginStep(coder, location, options) : undefined;
  if (whyBare)
    note(
      `warning: the agent will run as you, with no isolation. Reeve ${whyBare.replace(/, or set isolation: false$/, '')}.`,
    );
  if (options.output === 'json') {
    printJson({ created, gitInitialised, login });
    return 0;
  }
  if (gitInitialised) print('Created a git repository');
  for (const path of created) print(`Created ${oneLine(path)}`);
  if (starter.length === 0) {
    print(`${oneLine(location.specsPath)} already has spec files, so none was written.`);
    print(`For help in an editor, start each with: ${oneLine(modeline(location))}`);
  }
  print(
    options.github
      ? 'The workflow installs Reeve from the tarball that the repository variable REEVE_PACKAGE names.'
      : 'To review pull requests in GitHub Actions, run this again with --github.',
  );
  const toCommit = new Set([
    ...(gitInitialised || starter.length > 0 ? [location.specsPath] : []),
    ...created.slice(starter.length),
  ]);
  if (coder) print(`The starter's issue runs ${coder}, which your model's provider bills.`);
  if (login)
    print(
      'It is isolated, with a home of its own, so log it in once there, or give it a key in agents.yaml.',
    );
  print('\nNext:');
  for (const step of nextSteps(location, inGit ? [...toCommit] : [], coder !== undefined, login))
    print(`  ${step}`);
  return 0;
}

function makeSpecsFolder({ repoDir, specsPath }: Location): string {
  const specsDir = join(repoDir, specsPath);
  try {
    mkdirSync(specsDir, { recursive: true });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST' && codeOf(error) !== 'ENOTDIR') throw error;
    throw new ReeveError(
      'refused',
      `a file is in the way of the folder ${specsDir}. Move it, or choose another --path.`,
    );
  }
  return specsDir;
}

/** The base is named, so that it does not depend on what is checked out when Reeve first looks. */
async function starterFor(
  agent: CodingAgent | undefined,
  { repoDir }: Location,
  inGit: boolean,
  isIsolated: boolean,
): Promise<Starter> {
  if (!agent) return SHELL_STARTER;
  const base = inGit && (await runGit(repoDir, ['branch', '--show-current'])).stdout.toString().trim();
  if (base) return codingStarter(agent, base, isIsolated);
  const cause = inGit ? 'has no branch checked out. Run git switch BRANCH' : 'is not in git. Run git init';
  throw new ReeveError(
    'refused',
    `the agent needs a branch to start from, and ${oneLine(repoDir)} ${cause}, then try again.`,
  );
}

/** Makes the agent's home, ahead of the store, and gives the command that puts a login there. */
function loginStep(agent: CodingAgent, location: Location, options: CommonOptions): string {
  const home = agentHome(findStore(location, options), CODER);
  mkdirSync(home, { recursive: true, mode: 0o700 });
  return `HOME=${shellWord(home)} ${PROGRAMS[agent].login}`;
}

function writeStarter(location: Location, starter: Starter): string[] {
  const specsDir = join(location.repoDir, location.specsPath);
  return Object.entries(starter).flatMap(([name, text]) =>
    writeNew(location, join(specsDir, name), `${modeline(location)}\n${text}`),
  );
}

/** Among the specs, a name that ends in .json would be read as one of them. */
function schemaFile({ repoDir, specsPath }: Location): string {
  return join(repoDir, specsPath === '.' ? 'reeve.schema' : 'reeve.schema.json');
}

function modeline(location: Location): string {
  const path = relative(join(location.repoDir, location.specsPath), schemaFile(location));
  return `# yaml-language-server: $schema=${path}`;
}

function writeWorkflow(location: Location): string[] {
  const { repoDir, specsPath } = location;
  const top = topFolder(repoDir) ?? repoDir;
  if (top === join(repoDir, specsPath)) {
    note(
      'warning: wrote no workflow, since it would be read as a spec. Keep the specs in a folder of their own.',
    );
    return [];
  }
  const workflow = githubWorkflow(relative(top, repoDir) || '.', specsPath);
  return writeNew(location, join(top, '.github/workflows/reeve.yml'), workflow);
}

/** The file's path from `repoDir`, or nothing if it was there already. */
function writeNew({ repoDir }: Location, file: string, text: string): string[] {
  if (existsSync(file)) return [];
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text, { flag: 'wx' });
  return [relative(repoDir, file)];
}

function hasSpecs(dir: string): boolean {
  return readdirSync(dir, { withFileTypes: true })
    .filter(({ name }) => !isSkipped(name))
    .some((entry) => isSpecFile(entry.name) || (entry.isDirectory() && hasSpecs(join(dir, entry.name))));
}

async function ensureRepository(repoDir: string): Promise<{ inGit: boolean; gitInitialised: boolean }> {
  if (await findRepository(repoDir)) return { inGit: true, gitInitialised: false };
  try {
    await withGit(repoDir, (git) => git.init(), { failed: (stderr) => new Error(stderr) });
    return { inGit: true, gitInitialised: true };
  } catch (error) {
    const cause = oneLine(messageOf(error).split('\n')[0] ?? '');
    note(`warning: git init failed (${cause}). Until the folder is in git, Reeve reads the files on disk.`);
    return { inGit: false, gitInitialised: false };
  }
}

function nextSteps(
  { repoDir, specsPath }: Location,
  toCommit: string[],
  isCoding: boolean,
  login?: string,
): string[] {
  const folder = relative(process.cwd(), repoDir);
  const path = specsPath === 'specs' ? '' : ` --path ${shellWord(specsPath)}`;
  return [
    ...(folder ? [`cd ${shellWord(folder)}`] : []),
    ...(toCommit.length > 0
      ? [`git add ${toCommit.map(shellWord).join(' ')} && git commit -m "Add specs"`]
      : []),
    ...(login ? [login] : []),
    ...(isCoding ? [`reeve doctor${path}`] : []),
    `reeve reconcile --once${path}`,
    ...(isCoding ? [`reeve diff ${FIRST_CHANGE}`, `git merge reeve/${FIRST_CHANGE}`] : ['reeve get issues']),
  ];
}

function shellWord(path: string): string {
  const word = path.startsWith('-') ? `./${path}` : path;
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
