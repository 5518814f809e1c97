import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { AgentSpec } from '../../specs/kinds/agent.ts';
import { oneLine } from '../../specs/printable.ts';
import { isInside, realPath, resolvePath } from '../system/paths.ts';
import { isPointerFile } from './lfs-pointer.ts';
import { topFolder } from './top-folder.ts';

const MAX_LISTED = 5;

/** A submodule or an LFS file whose content a checkout lacks. */
export interface Gap {
  kind: 'submodule' | 'LFS file';
  /** From the checkout's top. */
  path: string;
  why: string;
  /** No later try will mend it by itself. */
  isLasting: boolean;
}

type Needs = Pick<AgentSpec, 'adapter' | 'instructionsFile'>;

/** One sentence for each cause. */
export function describeGaps(gaps: Gap[]): string {
  const causes = new Map<string, string[]>();
  for (const { kind, path, why } of gaps) {
    const names = causes.get(why) ?? [];
    names.push(`${kind} ${oneLine(path)}`);
    causes.set(why, names);
  }
  const sentences = [...causes].map(
    ([why, names]) => `${some(names, ', ')} ${names.length === 1 ? 'was' : 'were'} not fetched: ${why}`,
  );
  return some(sentences, '; ');
}

function some(items: string[], separator: string): string {
  const rest = items.length > MAX_LISTED ? ` and ${items.length - MAX_LISTED} more` : '';
  return items.slice(0, MAX_LISTED).join(separator) + rest;
}

/** The gaps in which an agent's settings name something, so that it cannot work without them. */
export function gapsInTheWay(gaps: Gap[], agent: Needs, repoDir: string): Gap[] {
  if (gaps.length === 0) return [];
  const named = pathsNamedBy(agent, repoDir).map(realPath);
  const top = realPath(repoDir);
  return gaps.filter((gap) => named.some((path) => isInside(join(top, gap.path), path)));
}

/** The same for a clone of the operator's own, which Reeve never fetches into. */
export function gapsOfClone(agent: Needs, repoDir: string): Gap[] {
  const gap = (kind: Gap['kind'], file: string, remedy: string) => ({
    kind,
    path: relative(realPath(repoDir), realPath(file)),
    why: `run \`${remedy}\` in ${repoDir}`,
    isLasting: true,
  });
  const empty = emptySubmodules(repoDir).map((dir) =>
    gap('submodule', dir, 'git submodule update --init --recursive'),
  );
  const pointers = pathsNamedBy(agent, repoDir).filter(isPointerFile);
  return [
    ...gapsInTheWay(empty, agent, repoDir),
    ...pointers.map((file) => gap('LFS file', file, 'git lfs pull')),
  ];
}

function emptySubmodules(repoDir: string): string[] {
  const top = topFolder(realPath(repoDir)) ?? repoDir;
  const list = join(top, '.gitmodules');
  if (!existsSync(list)) return [];
  return [...readFileSync(list, 'utf8').matchAll(/^\s*path\s*=\s*"?(.+?)"?\s*$/gm)]
    .map(([, path = '']) => join(top, path))
    .filter(isEmptyFolder);
}

function isEmptyFolder(dir: string): boolean {
  try {
    return readdirSync(dir).length === 0;
  } catch {
    return false;
  }
}

function pathsNamedBy({ adapter, instructionsFile }: Needs, repoDir: string): string[] {
  const cwd = resolvePath(repoDir, adapter.cwd);
  const secrets = Object.values(adapter.env).flatMap((value) =>
    typeof value === 'object' && 'fromFile' in value ? [value.fromFile] : [],
  );
  const words = 'command' in adapter ? [adapter.command, ...adapter.args] : [];
  return [
    cwd,
    ...[instructionsFile ?? [], secrets].flat().map((file) => resolvePath(repoDir, file)),
    ...words.map((word) => resolvePath(cwd, word)),
  ];
}
