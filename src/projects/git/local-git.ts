import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { oneLine } from '../../../specs/printable.ts';
import { withGit } from '../../git/client.ts';
import { gitEnvironment, REEVE_IDENTITY } from '../../git/git-process.ts';
import { ProjectError } from './errors.ts';

/** Long enough to write or hash every file of a large repository. */
const COMMAND_TIMEOUT_MS = 600_000;

/** A path as git has it, one character for each byte, since a file's name need not be UTF-8. */
export type GitPath = string;

export const bytesOf = (text: string) => Buffer.from(text, 'latin1');
export const readable = (path: GitPath) => bytesOf(path).toString();
export const nulEnded = (items: string[]) => items.map((item) => `${item}\0`).join('');

/** No ref that Reeve keeps is needed for long, so one that another process has just dropped is no damage. */
export const TOLERATE_LOST_REFS = { GIT_REF_PARANOIA: '0' };

/** With no settings but these, an attribute among the files can name no filter or driver that exists. */
const SETTINGS = [
  ...REEVE_IDENTITY,
  'core.hooksPath=/dev/null',
  'core.excludesFile=/dev/null',
  'core.attributesFile=/dev/null',
  'core.precomposeUnicode=true',
  'core.safecrlf=false',
];
const NO_OTHER_SETTINGS = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_COUNT: '0',
  GIT_ATTR_NOSYSTEM: '1',
};

interface Setting {
  /** Always one that Reeve made. */
  gitDir: string;
  objects?: string;
  workTree?: string;
  signal?: AbortSignal;
}

export interface Merge {
  /** Has markers where there are conflicts. */
  tree: string;
  conflicts: GitPath[];
}

export interface Entry {
  mode: string;
  id: string;
}

export interface Change {
  path: GitPath;
  before: Entry;
  after: Entry;
}

export const ABSENT = '000000';
export const SUBMODULE = '160000';
export const hasContent = ({ mode }: Entry) => mode !== ABSENT && mode !== SUBMODULE;

/** Git on this disk. Input and output are bytes, as in a `GitPath`. */
export class LocalGit {
  readonly #setting: Setting;

  constructor(setting: Setting) {
    this.#setting = setting;
  }

  get gitDir(): string {
    return this.#setting.gitDir;
  }

  over(workTree: string): LocalGit {
    return new LocalGit({ ...this.#setting, workTree });
  }

  /** Over another repository's objects. */
  reading(objects: string): LocalGit {
    return new LocalGit({ ...this.#setting, objects });
  }

  async run(args: string[], input = ''): Promise<string> {
    const { output, complaint } = await this.#attempt(args, input);
    if (complaint !== null) throw this.#failure(complaint);
    return output;
  }

  async line(args: string[], input?: string): Promise<string> {
    return (await this.run(args, input)).trim();
  }

  /** For a command that ends each item with NUL. */
  async list(args: string[], input?: string): Promise<string[]> {
    return (await this.run(args, input)).split('\0').slice(0, -1);
  }

  /** Null where git says no. */
  async ask(args: string[], input = ''): Promise<string | null> {
    const { output, complaint } = await this.#attempt(args, input);
    return complaint === null ? output.trim() : null;
  }

  async isAncestor(sha: string, of: string): Promise<boolean> {
    return (await this.ask(['merge-base', '--is-ancestor', '--end-of-options', sha, of])) !== null;
  }

  /** Where the history of `others`, taken together, left that of `sha`. */
  mergeBase(sha: string, ...others: string[]): Promise<string | null> {
    return this.ask(['merge-base', '--end-of-options', sha, ...others]);
  }

  treeOf(commit: string): Promise<string> {
    return this.line(['rev-parse', '--verify', '--end-of-options', `${commit}^{tree}`]);
  }

  commit(tree: string, parents: string[], message = 'Merge'): Promise<string> {
    const text = Buffer.from(`${message.replaceAll('\0', '').trim()}\n`).toString('latin1');
    return this.line(['commit-tree', ...[...new Set(parents)].flatMap((sha) => ['-p', sha]), tree], text);
  }

  /** Touches no file. The markers are labelled with the two names. */
  async merge(ours: string, theirs: string): Promise<Merge> {
    const options = ['--write-tree', '-z', '--name-only', '--no-messages', '--allow-unrelated-histories'];
    const { output, complaint } = await this.#attempt(['merge-tree', ...options, ours, theirs], '');
    const [tree, ...conflicts] = output.split('\0').slice(0, -1);
    if (!tree) throw this.#failure(complaint ?? '');
    return { tree, conflicts };
  }

  async changes(from: string, to: string, pathspecs: string[] = []): Promise<Change[]> {
    const output = await this.run(['diff-tree', '-r', '-z', '--no-renames', from, to, '--', ...pathspecs]);
    return [...output.matchAll(/:(\d+) (\d+) (\w+) (\w+) \w\0([^\0]+)\0/g)].map(
      ([, oldMode = '', mode = '', oldId = '', id = '', path = '']) => ({
        path,
        before: { mode: oldMode, id: oldId },
        after: { mode, id },
      }),
    );
  }

  /** As text for a person, cut at the end of a line. */
  async patch(from: string, to: string, maxBytes: number): Promise<{ text: string; isCut: boolean }> {
    const file = join(this.gitDir, 'patch');
    await this.run(['-c', 'core.quotePath=false', 'diff-tree', '-p', '-M', `--output=${file}`, from, to]);
    const bytes = await buffer(createReadStream(file, { end: maxBytes }));
    const isCut = bytes.length > maxBytes;
    return {
      text: bytes.toString('utf8', 0, isCut ? bytes.lastIndexOf('\n', maxBytes - 1) + 1 : undefined),
      isCut,
    };
  }

  async #attempt(args: string[], input: string): Promise<{ output: string; complaint: string | null }> {
    const { gitDir, objects, workTree, signal } = this.#setting;
    const chunks: Buffer[] = [];
    const failed = new Error();
    let complaint: string | null = null;
    await withGit(
      workTree ?? '/',
      // What simple-git returns is decoded and trimmed.
      (git) => git.outputHandler((_, stdout) => stdout.on('data', (chunk) => chunks.push(chunk))).raw(args),
      {
        config: SETTINGS,
        env: {
          ...gitEnvironment(),
          ...NO_OTHER_SETTINGS,
          ...TOLERATE_LOST_REFS,
          GIT_DIR: gitDir,
          GIT_OBJECT_DIRECTORY: objects,
          GIT_WORK_TREE: workTree,
        },
        input: bytesOf(input),
        signal,
        timeoutMs: COMMAND_TIMEOUT_MS,
        timedOut: () =>
          new ProjectError('temporary', `git ${args[0]} did not finish in ${COMMAND_TIMEOUT_MS / 1000} s.`),
        failed: (stderr) => {
          complaint = stderr;
          return failed;
        },
      },
    ).catch((error) => {
      if (error !== failed) throw error;
    });
    return { output: Buffer.concat(chunks).toString('latin1'), complaint };
  }

  #failure(complaint: string): ProjectError {
    const { gitDir, workTree = gitDir } = this.#setting;
    const said = oneLine(complaint.replace(/^(fatal|error): /gm, ''), 600);
    return new ProjectError(
      /No space left|quota exceeded/.test(said) ? 'temporary' : 'refused',
      `git failed in ${oneLine(workTree)}: ${said}\nCheck the disk, and that Reeve may read and write those files.`,
    );
  }
}
