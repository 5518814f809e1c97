import { checkCycles } from './check/cycles.ts';
import type { Finding } from './check/finding.ts';
import { checkKeys } from './check/keys.ts';
import { checkNames, checkRenames, indexNames, type NameIndex } from './check/names.ts';
import { checkReferences } from './check/references.ts';
import { checkWakes } from './check/wakes.ts';
import { resourcesOf } from './declared-resources.ts';
import type { Diagnostic } from './diagnostic.ts';
import { ReeveError } from './errors.ts';
import { MAX_FILE_BYTES, MAX_FILE_DIAGNOSTICS } from './limits.ts';
import type { FileDiagnostic, ParseCache, ParsedFile } from './parsed-file.ts';
import type { Resource } from './resource.ts';
import type { SpecFile, SpecTree } from './spec-file.ts';

export type { ParseCache, ParsedFile };

export interface LoadedSpecs {
  /** In file order. While there is an error these are only the sound ones, and must not be applied. */
  resources: Resource[];
  /** In file and line order. The specs are valid if none is an error. */
  diagnostics: Diagnostic[];
}

type Check = (resources: Resource[], index: NameIndex) => Promise<Finding[]>;

/** It brings in zod and yaml, which a load that finds every file in the cache does without. */
const loadParser = () => import('./parse/parse-file.ts');

/** Reads and checks a tree, and reports every problem at once. Rejects only if the tree cannot be read. */
export async function loadSpecs(tree: SpecTree, cache?: ParseCache, checkMore?: Check): Promise<LoadedSpecs> {
  const files = tree.files.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  const readable = files.filter((file) => file.size <= MAX_FILE_BYTES);
  const parsed = await parseFiles(tree, readable, cache);
  const declared = readable.flatMap(
    (file) => parsed.get(file)?.declarations.map((declaration) => ({ file, declaration })) ?? [],
  );

  const index = indexNames(declared);
  const resources = resourcesOf(
    declared.filter((each) => index.get(each.declaration.kind)?.get(each.declaration.name) === each),
  );
  const possibleNames = new Set([...parsed.values()].flatMap((file) => file.possibleNames ?? []));
  const mayExist = (name: string) => readable.length < files.length || possibleNames.has(name);
  const located = await locateFindings(tree, [
    ...checkNames(declared, index),
    ...checkRenames(declared, index),
    ...checkReferences(declared, index, mayExist),
    ...checkCycles(index.get('Issue') ?? new Map()),
    ...checkWakes(resources, index),
    ...checkKeys(resources, index),
    ...((await checkMore?.(resources, index)) ?? []),
  ]);

  const diagnostics = files.flatMap((file) =>
    file.size > MAX_FILE_BYTES
      ? [tooLarge(file)]
      : listed(file, [...(parsed.get(file)?.diagnostics ?? []), ...(located.get(file) ?? [])]),
  );
  return { resources, diagnostics };
}

async function parseFiles(tree: SpecTree, files: SpecFile[], cache?: ParseCache) {
  const parsed = new Map<SpecFile, ParsedFile>();
  for (const file of files) {
    const cached = cache?.get(file.id);
    if (cached) parsed.set(file, cached);
  }
  const missing = files.filter((file) => !parsed.has(file));
  if (missing.length === 0) return parsed;

  const [contents, { parseFile }] = await Promise.all([readFiles(tree, missing), loadParser()]);
  for (const { file, bytes } of contents) {
    const fresh = parseFile(bytes);
    parsed.set(file, fresh);
    cache?.set(file.id, fresh);
  }
  return parsed;
}

async function locateFindings(tree: SpecTree, findings: Finding[]): Promise<Map<SpecFile, FileDiagnostic[]>> {
  if (findings.length === 0) return new Map();
  const byFile = new Map<SpecFile, (Finding & { index: number })[]>();
  for (const finding of findings) {
    const { file, declaration } = finding.in;
    const inFile = byFile.get(file) ?? [];
    byFile.set(file, inFile);
    if (inFile.length <= MAX_FILE_DIAGNOSTICS) inFile.push({ ...finding, index: declaration.index });
  }
  const [contents, { locateInFile }] = await Promise.all([readFiles(tree, [...byFile.keys()]), loadParser()]);
  return new Map(contents.map(({ file, bytes }) => [file, locateInFile(bytes, byFile.get(file) ?? [])]));
}

async function readFiles(tree: SpecTree, files: SpecFile[]) {
  const contents = await tree.read(files);
  return files.map((file, index) => {
    const bytes = contents[index];
    if (!bytes) throw new ReeveError('unavailable', `${file.path} could not be read`);
    return { file, bytes };
  });
}

function tooLarge({ path, size }: SpecFile): Diagnostic {
  return {
    file: path,
    line: 1,
    column: 1,
    severity: 'error',
    code: 'file-too-large',
    message: `the file has ${size} bytes, and the limit is ${MAX_FILE_BYTES}`,
    hint: 'split it, or move it out of the specs folder if it is not a spec',
  };
}

function listed(file: SpecFile, all: FileDiagnostic[]): Diagnostic[] {
  // Warnings alone must never reach the limit, which is an error.
  let warnings = 0;
  const found = all.filter(({ severity }) => severity === 'error' || ++warnings <= MAX_FILE_DIAGNOSTICS / 2);
  found.sort((a, b) => a.line - b.line || a.column - b.column);
  const diagnostics = found.slice(0, MAX_FILE_DIAGNOSTICS).map((each) => ({ file: file.path, ...each }));
  const next = found[MAX_FILE_DIAGNOSTICS];
  if (!next) return diagnostics;
  const more: Diagnostic = {
    file: file.path,
    line: next.line,
    column: next.column,
    severity: 'error',
    code: 'too-many-problems',
    message: `only the first ${MAX_FILE_DIAGNOSTICS} problems of this file are listed`,
    hint: 'fix those, then validate again',
  };
  return [...diagnostics, more];
}
