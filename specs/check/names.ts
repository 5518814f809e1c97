import { quoted } from '../parse/problem.ts';
import type { Kind } from '../resource.ts';
import { type Declared, type Finding, placeOf } from './finding.ts';

/** The first declaration of each name, by kind. */
export type NameIndex = Map<Kind, Map<string, Declared>>;

export function indexNames(all: Declared[]): NameIndex {
  const index: NameIndex = new Map();
  for (const declared of all) {
    const { kind, name } = declared.declaration;
    const names = index.get(kind) ?? new Map<string, Declared>();
    index.set(kind, names);
    if (!names.has(name)) names.set(name, declared);
  }
  return index;
}

export function* checkNames(all: Declared[], index: NameIndex): Generator<Finding> {
  const [fleet] = index.get('Fleet')?.values() ?? [];
  for (const declared of all) {
    const { kind, name } = declared.declaration;
    const first = kind === 'Fleet' ? fleet : index.get(kind)?.get(name);
    if (!first || first === declared) continue;
    yield kind === 'Fleet'
      ? {
          in: declared,
          path: ['kind'],
          code: 'multiple-fleets',
          message: `a Fleet is already declared at ${placeOf(first)}`,
          hint: 'a repository has one Fleet; merge the two',
        }
      : {
          in: declared,
          path: ['metadata', 'name'],
          code: 'duplicate-name',
          message: `${kind} ${quoted(name)} is already declared at ${placeOf(first)}`,
          hint: 'rename or remove one of the two',
        };
  }
}

export function* checkRenames(all: Declared[], index: NameIndex): Generator<Finding> {
  const claims = new Map<string, Declared>();
  for (const declared of all) {
    const { kind, previousName } = declared.declaration;
    if (previousName === undefined) continue;
    const finding = { in: declared, path: ['metadata', 'previousName'], code: 'invalid-rename' } as const;
    const holder = index.get(kind)?.get(previousName);
    const claimant = claims.get(`${kind}/${previousName}`);
    if (holder) {
      const message = `${kind} ${quoted(previousName)} is still declared at ${placeOf(holder)}`;
      yield { ...finding, message, hint: 'a rename replaces the old name; remove that, or previousName' };
    } else if (claimant) {
      const message = `${quoted(previousName)} is already the previousName of the ${kind} at ${placeOf(claimant)}`;
      yield { ...finding, message, hint: 'only one resource can inherit its history' };
    } else {
      claims.set(`${kind}/${previousName}`, declared);
    }
  }
}
