import { isAbsolute, join } from 'node:path';
import { structuredPatch } from 'diff';
import { decode } from '../../../specs/parse/decode.ts';
import type { Kind, Resource } from '../../../specs/resource.ts';
import { hideSecrets } from '../../../specs/secrets.ts';
import { filesAt, type NamedFile, outOfSight } from '../../git/named-files.ts';

const MAX_COMPARED_BYTES = 1024 * 1024;
const MAX_CHANGED_LINES = 2000;
const CONTEXT_LINES = 1;

/** A change to an instructions file or a script, which is no spec but decides what one does. */
export interface FileChange {
  action: 'create' | 'update' | 'remove';
  /** Relative to `--repo`. */
  path: string;
  namedBy: { kind: Kind; name: string }[];
  /** The hunks of a unified diff, line by line. Null if it is not text, or is too large. */
  diff: string[] | null;
}

/** Compares the files that `resources` name, in the commit `base` and in `commit`, or else on disk. */
export async function changedFiles(
  dir: string,
  base: string,
  commit: string | null,
  resources: Resource[],
): Promise<FileChange[]> {
  const namers = new Map<string, FileChange['namedBy']>();
  for (const resource of resources) {
    const { kind, name } = resource;
    for (const path of new Set(pathsIn(resource))) {
      const others = namers.get(path) ?? [];
      namers.set(path, others);
      others.push({ kind, name });
    }
  }
  const paths = [...namers.keys()].sort();
  if (paths.length === 0 || base === commit) return [];
  const [old, next] = await Promise.all([filesAt(dir, base, paths), filesAt(dir, commit, paths)]);
  if (!old || !next) return [];
  // On disk a command may also name what git is not to see, such as a .env.
  const onlyOneHas = paths.filter((path) => old.has(path) !== next.has(path));
  const unseen = await outOfSight(dir, commit, commit === null ? onlyOneHas : []);

  const changes: FileChange[] = [];
  for (const path of paths.filter((each) => !unseen.has(each))) {
    const [before, after] = [old.get(path), next.get(path)];
    if (await isSame(before, after)) continue;
    const action = before ? (after ? 'update' : 'remove') : 'create';
    changes.push({ action, path, namedBy: namers.get(path) ?? [], diff: await diffOf(before, after) });
  }
  return changes;
}

/** Every path that a resource may name. Only the repository can say which of them are files. */
function pathsIn({ kind, spec }: Resource): string[] {
  const inCommands = (...commands: (string[] | undefined)[]) =>
    commands.flatMap((each) => wordsOf(each ?? []));
  switch (kind) {
    case 'Agent': {
      const { adapter, instructionsFile } = spec;
      const extra = 'extraArgs' in adapter ? adapter.extraArgs : [];
      const words = 'command' in adapter ? wordsOf([adapter.command, ...adapter.args, ...extra]) : [];
      return [...under('.', instructionsFile ? [instructionsFile] : []), ...under(adapter.cwd, words)];
    }
    case 'Tool':
      return under('.', inCommands(spec.command, spec.verify, spec.mcp?.command));
    case 'RunSpec':
      return under(
        '.',
        inCommands(...spec.steps.map(({ run }) => run), ...spec.stopConditions.map(({ command }) => command)),
      );
    default:
      return [];
  }
}

function under(folder: string, paths: string[]): string[] {
  return paths.filter((path) => path && !isAbsolute(path)).map((path) => join(folder, path));
}

/** A program without a slash is looked for on PATH. An argument may be `--file=x`, or a script for `sh -c`. */
function wordsOf([program = '', ...args]: string[]): string[] {
  const parts = args.flatMap((arg) => arg.replace(/>>?\s*[^\s;&|]+/g, '').split(/[\s=;&|<()'"`]+/));
  return [...(program.includes('/') ? [program] : []), ...args, ...parts];
}

async function isSame(before?: NamedFile, after?: NamedFile): Promise<boolean> {
  if (!before || !after) return before === after;
  if (after.id !== null) return before.id === after.id;
  // A checkout may have other line ends than its commit.
  const plain = async (file: NamedFile) =>
    Buffer.from(await file.read())
      .toString('latin1')
      .replaceAll('\r\n', '\n');
  if (Math.max(before.size, after.size) > MAX_COMPARED_BYTES) return before.size === after.size;
  return (await plain(before)) === (await plain(after));
}

async function diffOf(before?: NamedFile, after?: NamedFile): Promise<string[] | null> {
  const [old, next] = await Promise.all([textOf(before), textOf(after)]);
  if (old === null || next === null) return null;
  const options = { context: CONTEXT_LINES, maxEditLength: MAX_CHANGED_LINES };
  const hunks = structuredPatch('', '', old, next, '', '', options)?.hunks;
  return (
    hunks?.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
      `@@ -${oldLines ? oldStart : oldStart - 1},${oldLines} +${newLines ? newStart : newStart - 1},${newLines} @@`,
      ...lines,
    ]) ?? null
  );
}

async function textOf(file?: NamedFile): Promise<string | null> {
  if (!file) return '';
  if (file.size > MAX_COMPARED_BYTES) return null;
  const { text, problem } = decode(await file.read());
  return problem ? null : hideSecrets(text);
}
