import { join, relative, resolve } from 'node:path';
import { codeOf, messageOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { convert } from '../import/convert.ts';
import { type Layout, writeOutput } from '../import/output.ts';
import type { CommonOptions } from '../options.ts';
import { count, print, printJson } from '../output.ts';

export async function run([path = '']: string[], options: CommonOptions & { out?: string }): Promise<number> {
  if (!options.out) throw new ReeveError('usage', 'say where to write, as in: reeve import PATH --out .');
  const conversion = convertReadable(path);
  const layout = layoutOf(resolve(options.out), options);
  const files = (await writeOutput(conversion, layout)).map((file) => relative('.', file));
  const { drafts, notes } = conversion;
  if (options.output === 'json') {
    printJson({ resources: drafts.map(({ kind, name }) => ({ kind, name })), files, notes });
    return 0;
  }
  for (const file of files) print(`wrote ${oneLine(file)}`);
  for (const source of new Set(notes.map(({ file }) => file))) {
    print(`\n${oneLine(source)}`);
    for (const { message } of notes.filter(({ file }) => file === source)) print(`  ${oneLine(message)}`);
  }
  print(
    `\nImported ${count(drafts.length, 'resource')}. Review before you commit: todo issues and schedules then run.`,
  );
  return 0;
}

function convertReadable(path: string) {
  try {
    return convert(path);
  } catch (error) {
    if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'ENOTDIR') throw error;
    throw new ReeveError('refused', `${messageOf(error)}. Check the path and its permissions.`);
  }
}

/** The folder is taken for a repository, unless it is in the specs folder of this one. */
function layoutOf(outDir: string, { repo, path }: CommonOptions): Layout {
  const isWithin = (folder: string, inner: string) => relative(folder, inner).split('/')[0] !== '..';
  const ownSpecs = resolve(repo, path);
  if (isWithin(ownSpecs, outDir))
    return { outDir, specsDir: outDir, repoDir: resolve(repo), allSpecsDir: ownSpecs };
  const specsDir = isWithin(outDir, resolve(outDir, path)) ? resolve(outDir, path) : join(outDir, 'specs');
  return { outDir, specsDir, repoDir: outDir, allSpecsDir: specsDir };
}
