import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PROJECT_ROOT } from '../support/build.ts';
import { installOnDemand } from '../support/on-demand.ts';

/** The last line of releases that runs on Node 20. */
const STRYKER = '@stryker-mutator/instrumenter@9.6.1';

export interface Mutant {
  /** What switches it on in the instrumented code. */
  id: string;
  /** The same for as long as its own lines are, whatever else in the file changes. */
  key: string;
  file: string;
  line: number;
  mutator: string;
  original: string;
  replacement: string;
}

const digest = (...parts: unknown[]) => createHash('sha256').update(JSON.stringify(parts)).digest('hex');

/** Every mutant that Stryker makes of the files, and each file's text with all of its mutants behind switches. */
export async function instrument(paths: string[]) {
  const require = installOnDemand('stryker', [STRYKER]);
  const { Instrumenter } = await import(pathToFileURL(require.resolve('@stryker-mutator/instrumenter')).href);
  const silent = { debug() {}, info() {}, isDebugEnabled: () => false };
  const sources = new Map(paths.map((path) => [path, readFileSync(path, 'utf8')]));
  const made = await new Instrumenter(silent).instrument(
    [...sources].map(([name, content]) => ({ name, content, mutate: true })),
    { plugins: null, excludedMutations: [], ignorers: [] },
  );

  const seen = new Map<string, number>();
  const mutants: Mutant[] = made.mutants.map(({ id, fileName, location, mutatorName, replacement }) => {
    const { start, end } = location;
    const file = relative(PROJECT_ROOT, fileName);
    const lines = (sources.get(fileName) ?? '').split('\n').slice(start.line, end.line + 1);
    const text = lines.join('\n');
    const original = text.slice(start.column, text.length - lines.at(-1).length + end.column);
    const alike = digest(file, text, start.column, original, replacement);
    seen.set(alike, (seen.get(alike) ?? 0) + 1);
    const key = digest(alike, seen.get(alike)).slice(0, 16);
    return { id, key, file, line: start.line + 1, mutator: mutatorName, original, replacement };
  });
  return { mutants, texts: new Map<string, string>(made.files.map(({ name, content }) => [name, content])) };
}

/** Each mutant is as likely as any other, and an edit elsewhere leaves a seed's choice much as it was. */
export function sample(mutants: Mutant[], seed: number, size: number): Mutant[] {
  const lots = mutants.map((mutant) => ({ mutant, lot: digest(seed, mutant.key) }));
  const drawn = lots.sort((a, b) => (a.lot < b.lot ? -1 : 1)).slice(0, size);
  return drawn.map(({ mutant }) => mutant);
}
