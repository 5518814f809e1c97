import { parse } from 'yaml';
import { convert } from '../../src/cli/import/convert.ts';
import { writeOutput } from '../../src/cli/import/output.ts';
import { sandbox } from '../support/index.ts';

/** Imports in this process, into the folder `out` beside the files. */
export function importer(files) {
  const box = sandbox({ git: false });
  box.write(files);
  const [outDir, specsDir] = [box.path('out'), box.path('out/specs')];
  async function run(path = 'in') {
    const conversion = convert(box.path(path));
    const written = await writeOutput(conversion, {
      outDir,
      specsDir,
      repoDir: outDir,
      allSpecsDir: specsDir,
    });
    const names = conversion.drafts.map(({ name }) => name);
    return { written, names, notes: conversion.notes.map(({ message }) => message).join('\n') };
  }
  return { box, run, spec: (path) => parse(box.read(`out/specs/${path}.yaml`)).spec };
}
