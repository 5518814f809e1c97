import { createHash } from 'node:crypto';
import { loadSpecs } from '../../specs/load.ts';

/** A tree in memory, which records the paths that were read. */
export function treeOf(contents) {
  const reads = [];
  const files = Object.entries(contents).map(([path, content]) => {
    return { path, id: createHash('sha1').update(content).digest('hex'), size: Buffer.byteLength(content) };
  });
  const read = async (wanted) => {
    reads.push(...wanted.map(({ path }) => path));
    return wanted.map(({ path }) => Buffer.from(contents[path]));
  };
  return { files, read, reads };
}

export const load = (...documents) => loadSpecs(treeOf({ 'a.yaml': documents.join('---\n') }));

/** A document whose spec starts on line 5. */
export const doc = (kind, name, ...spec) =>
  `apiVersion: reeve/v1\nkind: ${kind}\nmetadata: { name: ${name} }\nspec:\n${spec.map((line) => `  ${line}\n`).join('')}`;

export const issue = (name, ...spec) => doc('Issue', name, 'title: Work', ...spec);
export const agent = (name, ...spec) =>
  doc('Agent', name, 'adapter:', '  type: process', '  command: sh', ...spec);

export const places = ({ diagnostics }) =>
  diagnostics.map(({ line, column, code }) => `${line}:${column} ${code}`);
