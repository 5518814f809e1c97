import { oneLine } from '../../../specs/printable.ts';
import type { Survey } from './files.ts';
import {
  bytesOf,
  type Change,
  type GitPath,
  hasContent,
  type LocalGit,
  type Merge,
  nulEnded,
  readable,
} from './local-git.ts';

const MAX_CHANGED_FILES = 5_000;
const MAX_CHANGED_BYTES = 50 * 1024 * 1024;
const MAX_PATHS_NAMED = 20;

const BRACKET = /^(<{7,}|>{7,}|\|{7,}) .*/gm;
const SEPARATOR = /^={7}$/gm;

export interface Policy {
  protectedPaths: string[];
  hasSecret(bytes: Buffer): boolean;
}

/** One delivery's files, beside what they would be without the agent. */
interface Proposal {
  tree: string;
  parents: string[];
  untouched: Merge;
  /** Where Reeve left conflicts. */
  conflicts: GitPath[];
}

type Sized = Survey['added'];

const total = (files: Sized) => files.reduce((sum, { bytes }) => sum + bytes, 0);

export const isTooLarge = (files: Sized) =>
  files.length > MAX_CHANGED_FILES || total(files) > MAX_CHANGED_BYTES;

/** Why the files cannot be delivered, as far as that shows without reading them. It is worded for the agent. */
export function objectionToSurvey({ added, nested }: Survey, policy: Policy): string | null {
  if (nested.length === 0) return objectionToSize(added, policy);
  const remedy = 'Remove the .git in each to deliver its files, or list the folder in .gitignore.';
  return `These folders are git repositories of their own: ${named(nested, policy)}. ${remedy}`;
}

export function objectionToSubmodules(edits: GitPath[], policy: Policy): string {
  const remedy =
    'Put them back as they were, and say what that repository needs. List what was built there in .gitignore.';
  return `These changes are in a submodule, which is another repository and is not delivered: ${named(edits, policy)}. ${remedy}`;
}

/** Why the change cannot be delivered. It is worded for the agent. */
export async function objectionTo(git: LocalGit, proposal: Proposal, policy: Policy): Promise<string | null> {
  const { tree, untouched } = proposal;
  const changes = await git.changes(untouched.tree, tree);
  const kept = changes.filter(({ after }) => hasContent(after));
  const tooLarge = objectionToSize(await sizesOf(git, changes), policy);
  if (tooLarge) return tooLarge;

  const pathspecs = policy.protectedPaths.flatMap(alternatives).flatMap(pathspecsOf);
  const guarded = pathspecs.length > 0 ? await git.changes(untouched.tree, tree, pathspecs) : [];
  if (guarded.length > 0) {
    const paths = guarded.map(({ path }) => path);
    return `These paths are protected, and no change to them is delivered: ${named(paths, policy)}. Put them back as they were.`;
  }

  const paths = [...new Set([...kept.map(({ path }) => path), ...untouched.conflicts])];
  const contents = await contentsOf(git, tree, paths);
  const conflicts = new Set([...proposal.conflicts, ...untouched.conflicts]);
  const hasSecret = (text: string) => policy.hasSecret(bytesOf(text));
  const suspects = [...contents].filter(
    ([path, text]) => conflicts.has(path) || text.search(BRACKET) >= 0 || hasSecret(text),
  );
  const suspectPaths = suspects.map(([path]) => path);
  const versions = await Promise.all(proposal.parents.map((sha) => contentsOf(git, sha, suspectPaths)));
  const where = (test: (text: string, earlier: string[], path: GitPath) => boolean) =>
    suspects
      .filter(([path, text]) =>
        test(
          text,
          versions.map((version) => version.get(path) ?? ''),
          path,
        ),
      )
      .map(([path]) => path);

  const leaks = [
    ...kept.filter(({ path, before }) => !hasContent(before) && hasSecret(path)).map(({ path }) => path),
    // A value that the repository has already is no leak, unless it is written again.
    ...where((text, earlier) => hasSecret(earlier.some(hasSecret) ? newLines(text, earlier) : text)),
  ];
  if (leaks.length > 0)
    return `These files hold a secret of this run: ${named(leaks, policy)}. Take it out, or list the file in .gitignore.`;
  const marked = where((text, earlier, path) => hasMarker(text, earlier, conflicts.has(path)));
  if (marked.length > 0)
    return `These files still have conflict markers: ${named(marked, policy)}. Resolve each conflict, and remove its markers.`;
  return null;
}

/** Those of `paths` that still have markers which Reeve wrote. */
export async function stillMarked(git: LocalGit, tree: string, paths: GitPath[]): Promise<GitPath[]> {
  const contents = await contentsOf(git, tree, paths);
  return paths.filter((path) => /^(<{7,} yours|>{7,} incoming)\b/m.test(contents.get(path) ?? ''));
}

function objectionToSize(files: Sized, policy: Policy): string | null {
  if (!isTooLarge(files)) return null;
  const largest = files.toSorted((a, b) => b.bytes - a.bytes).map(({ path }) => path);
  const size = (count: number, bytes: number) => `${count} files and ${Math.ceil(bytes / 2 ** 20)} MiB`;
  return (
    `The change is too large: at least ${size(files.length, total(files))}, where the limit is ` +
    `${size(MAX_CHANGED_FILES, MAX_CHANGED_BYTES)}. The largest are ${named(largest, policy)}. ` +
    'Remove what was built or downloaded, or list it in .gitignore.'
  );
}

/** A file may show markers on purpose, and a line of `=` may underline a heading. */
function hasMarker(text: string, earlier: string[], wasInConflict: boolean): boolean {
  const count = (content: string) => content.match(SEPARATOR)?.length ?? 0;
  const known = new Set(earlier.flatMap((content) => content.match(BRACKET) ?? []));
  if (text.match(BRACKET)?.some((line) => !known.has(line))) return true;
  return wasInConflict && count(text) > count(earlier.join('\n'));
}

function newLines(text: string, earlier: string[]): string {
  const known = new Set(earlier.flatMap((content) => content.split('\n')));
  return text
    .split('\n')
    .filter((line) => !known.has(line))
    .join('\n');
}

async function sizesOf(git: LocalGit, changes: Change[]): Promise<Sized> {
  const ids = changes.map(({ after }) => `${after.id}\n`).join('');
  const sizes = (await git.run(['cat-file', '--batch-check=%(objectsize)'], ids)).split('\n');
  return changes.map(({ path, after }, index) => ({
    path,
    bytes: hasContent(after) ? Number(sizes[index]) : 0,
  }));
}

/** Leaves out the paths that are no file in `tree`. */
async function contentsOf(git: LocalGit, tree: string, paths: GitPath[]): Promise<Map<GitPath, string>> {
  const contents = new Map<GitPath, string>();
  if (paths.length === 0) return contents;
  const output = await git.run(
    ['cat-file', '--batch', '-z'],
    nulEnded(paths.map((path) => `${tree}:${path}`)),
  );
  let at = 0;
  for (const path of paths) {
    const missing = `${tree}:${path} missing\n`;
    if (output.startsWith(missing, at)) {
      at += missing.length;
      continue;
    }
    const start = output.indexOf('\n', at) + 1;
    const [, type, size] = output.slice(at, start - 1).split(' ');
    if (type === 'blob') contents.set(path, output.slice(start, start + Number(size)));
    at = size === undefined ? start : start + Number(size) + 1;
  }
  return contents;
}

/** Git's globs have no `{a,b}`. */
function alternatives(glob: string): string[] {
  const [, before, choices, after] = /^(.*)\{([^{}]*,[^{}]*)\}(.*)$/.exec(glob) ?? [];
  return choices?.split(',').flatMap((choice) => alternatives(`${before}${choice}${after}`)) ?? [glob];
}

/** A glob is from the top of the repository, and one that names a folder covers all that is in it. */
function pathspecsOf(glob: string): string[] {
  const plain = glob.replace(/^\.?\/+|\/+$/g, '');
  return [`:(top,glob)${plain}`, `:(top,glob)${plain}/**`];
}

function named(paths: GitPath[], { hasSecret }: Policy): string {
  const shown = paths
    .slice(0, MAX_PATHS_NAMED)
    .map((path) =>
      hasSecret(bytesOf(path)) ? '(one with a secret in its name)' : oneLine(readable(path), 200),
    );
  return shown.join(', ') + (paths.length > shown.length ? ` and ${paths.length - shown.length} more` : '');
}
