import { withAgentDefaults } from './agent-defaults.ts';
import { checkCycles } from './check/cycles.ts';
import type { Declared, Finding } from './check/finding.ts';
import { checkNames, checkRenames, indexNames } from './check/names.ts';
import { checkReferences } from './check/references.ts';
import type { Diagnostic } from './diagnostic.ts';
import { ReeveError } from './errors.ts';
import { MAX_FILE_BYTES, MAX_FILE_DIAGNOSTICS } from './limits.ts';
import { type FileDiagnostic, PARSE_FORMAT, type ParseCache, type ParsedFile } from './parsed-file.ts';
import type { Resource } from './resource.ts';
import type { SpecFile, SpecTree } from './spec-file.ts';

export type { ParseCache, ParsedFile };

export interface LoadedSpecs {
  /** In file order. While there is an error these are only the sound ones, and must not be applied. */
  resources: Resource[];
  /** In file and line order. The specs are valid if none is an error. */
  diagnostics: Diagnostic[];
}

/** It brings in zod and yaml, which a load that finds every file in the cache does without. */
const loadParser = () => import('./parse/parse-file.ts');

/** Reads and checks a tree, and reports every problem at once. Rejects only if the tree cannot be read. */
export async function loadSpecs(tree: SpecTree, cache?: ParseCache): Promise<LoadedSpecs> {
  const files = tree.files.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  const readable = files.filter((file) => file.size <= MAX_FILE_BYTES);
  const parsed = await parseFiles(tree, readable, cache);
  const declared = readable.flatMap(
    (file) => parsed.get(file)?.declarations.map((declaration) => ({ file, declaration })) ?? [],
  );

  const index = indexNames(declared);
  const possibleNames = new Set([...parsed.values()].flatMap((file) => file.possibleNames ?? []));
  const mayExist = (name: string) => readable.length < files.length || possibleNames.has(name);
  const located = await locateFindings(tree, [
    ...checkNames(declared, index),
    ...checkRenames(declared, index),
    ...checkReferences(declared, index, mayExist),
    ...checkCycles(index.get('Issue') ?? new Map()),
  ]);

  const diagnostics = files.flatMap((file) =>
    file.size > MAX_FILE_BYTES
      ? [tooLarge(file)]
      : listed(file, [...(parsed.get(file)?.diagnostics ?? []), ...(located.get(file) ?? [])]),
  );
  const distinct = declared.filter(
    (each) => index.get(each.declaration.kind)?.get(each.declaration.name) === each,
  );
  return { resources: resourcesOf(distinct), diagnostics };
}

async function parseFiles(tree: SpecTree, files: SpecFile[], cache?: ParseCache) {
  const parsed = new Map<SpecFile, ParsedFile>();
  for (const file of files) {
    const cached = cache?.get(file.id);
    if (cached?.format === PARSE_FORMAT) parsed.set(file, cached);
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

function listed(file: SpecFile, found: FileDiagnostic[]): Diagnostic[] {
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

function resourcesOf(declared: Declared[]): Resource[] {
  const fleet = declared.find(({ declaration }) => declaration.kind === 'Fleet');
  const fleetResource = fleet && resourceOf(fleet);
  const defaults = fleetResource?.kind === 'Fleet' ? fleetResource.spec.agentDefaults : undefined;
  return declared
    .map((each) => {
      const resource = resourceOf(each);
      if (!defaults || resource?.kind !== 'Agent') return resource;
      return withAgentDefaults(resource, each.declaration.written ?? [], defaults);
    })
    .filter((resource) => resource !== undefined);
}

function resourceOf({ file, declaration }: Declared): Resource | undefined {
  const { kind, name, previousName = null, labels = {}, line, valid } = declaration;
  if (!valid) return undefined;
  // The spec came out of the schema of this very kind, which its type does not record.
  return {
    kind,
    name,
    previousName,
    labels,
    file: file.path,
    line,
    hash: valid.hash,
    spec: valid.spec,
  } as Resource;
}
