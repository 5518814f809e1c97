import { checkCycles } from './check/cycles.ts';
import type { Declared } from './check/finding.ts';
import { checkNames, indexNames } from './check/names.ts';
import { checkReferences, referencesOf } from './check/references.ts';
import { resourcesOf } from './declared-resources.ts';
import { hasErrors, isMisreading } from './diagnostic.ts';
import { MAX_FILE_BYTES } from './limits.ts';
import { valueAt } from './mapping.ts';
import { parseFile } from './parse/parse-file.ts';
import type { Kind, Resource } from './resource.ts';
import type { SpecTree } from './spec-file.ts';

/** Past this many, as along a chain of blockers, reading the whole revision is as quick. */
const MAX_LOOKUPS = 500;

type Known = Pick<Resource, 'kind' | 'name' | 'file' | 'hash' | 'spec'>;

/** The resources of a valid revision, to be asked for a few at a time. */
export interface EarlierRevision {
  find(kind: Kind, name: string): Promise<Known | null>;
  declaredIn(paths: string[]): Promise<Known[]>;
  fleet(): Promise<Known | null>;
  /** Whether any resource once had this name, or says that it did. */
  isFormerName(kind: Kind, name: string): Promise<boolean>;
}

const identity = ({ kind, name }: Pick<Known, 'kind' | 'name'>) => `${kind}/${name}`;

/**
 * The resources in `edited`, the files that were added or changed since `earlier`, exactly as a load of
 * the whole revision would give them. Null unless the revision is surely valid and leaves every other
 * resource as it was: so for any error, misreading, removal, rename or change to the Fleet.
 */
export async function loadEdits(edited: SpecTree, earlier: EarlierRevision): Promise<Resource[] | null> {
  const declared = await parse(edited);
  if (!declared) return null;
  const names = new Set(declared.map(({ declaration }) => identity(declaration)));
  const replaced = await earlier.declaredIn(edited.files.map(({ path }) => path));
  if (!replaced.every((each) => names.has(identity(each)))) return null;

  const before = new Map(replaced.map((each) => [identity(each), each]));
  for (const { declaration } of declared) {
    const { kind, name, previousName, valid } = declaration;
    const old = before.get(identity(declaration));
    if (previousName !== undefined || (kind === 'Fleet' && old?.hash !== valid?.hash)) return null;
    if (!old && ((await earlier.find(kind, name)) || (await earlier.isFormerName(kind, name)))) return null;
    // Whether a Tool has a catalogue decides how other files must name it.
    if (old && !valueAt(old.spec, ['mcp']) !== !valueAt(valid?.spec, ['mcp'])) return null;
  }

  const context = await referredTo(declared, earlier);
  if (!context) return null;
  const index = indexNames([...declared, ...context]);
  const checks = [
    checkNames(declared, index),
    checkReferences(declared, index, () => false),
    checkCycles(index.get('Issue') ?? new Map()),
  ];
  if (checks.some((findings) => !findings.next().done)) return null;

  const fleet = await earlier.fleet();
  return fleet ? resourcesOf([asDeclared(fleet), ...declared]).slice(1) : resourcesOf(declared);
}

async function parse(tree: SpecTree): Promise<Declared[] | null> {
  const files = tree.files.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  if (files.some(({ size }) => size > MAX_FILE_BYTES)) return null;
  const parsed = (await tree.read(files)).map(parseFile);
  if (parsed.some(({ diagnostics = [] }) => hasErrors(diagnostics) || diagnostics.some(isMisreading)))
    return null;
  const declared = files.flatMap(
    (file, index) => parsed[index]?.declarations.map((declaration) => ({ file, declaration })) ?? [],
  );
  return declared.length > MAX_LOOKUPS ? null : declared;
}

/** All that `declared` refers to, directly or not. A new cycle must lie within these. */
async function referredTo(declared: Declared[], earlier: EarlierRevision): Promise<Declared[] | null> {
  const seen = new Set(declared.map(({ declaration }) => identity(declaration)));
  const reached = [...declared];
  for (const each of reached) {
    for (const { kind, name } of referencesOf(each)) {
      if (seen.has(identity({ kind, name }))) continue;
      seen.add(identity({ kind, name }));
      const found = seen.size <= MAX_LOOKUPS && (await earlier.find(kind, name));
      if (!found) return null;
      reached.push(asDeclared(found));
    }
  }
  return reached.slice(declared.length);
}

function asDeclared({ kind, name, file, hash, spec }: Known): Declared {
  return {
    file: { path: file, id: '', size: 0 },
    declaration: { kind, name, line: 1, index: 0, valid: { spec, hash } },
  };
}
