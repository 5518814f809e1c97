import type { DataProblem } from '../parse/problem.ts';
import type { Declaration } from '../parsed-file.ts';
import type { Resource } from '../resource.ts';
import type { SpecFile } from '../spec-file.ts';

export interface Declared {
  file: SpecFile;
  declaration: Declaration;
}

/** A problem that only shows when resources are compared. */
export type Finding = DataProblem & { in: Declared };

export function warningsOn(
  { kind, name }: Resource,
  index: ReadonlyMap<string, ReadonlyMap<string, Declared>>,
  problems: Iterable<DataProblem>,
): Finding[] {
  const declared = index.get(kind)?.get(name);
  return declared
    ? Array.from(problems, (problem) => ({ ...problem, in: declared, severity: 'warning' }))
    : [];
}

export function placeOf({ file, declaration }: Declared): string {
  return `${file.path}:${declaration.line}`;
}

/** The spec to look for references in, even if it has errors. */
export function specOf({ declaration }: Declared): unknown {
  return declaration.valid?.spec ?? declaration.draft;
}
