import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');

/** A statement that loads it. A type's import does not, and nor does a script that Reeve writes for an agent. */
const LOADS =
  /^(import (?!type )[^;]*|export [^;]*)'(node:)?child_process';|(await import|require|getBuiltinModule)\('(node:)?child_process'\)/m;

it('leaves child processes to execa and simple-git, but for the files that say why not', () => {
  const files = ['specs', 'state', 'reconciler', 'src']
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true }))
    .filter(({ name }) => /\.tsx?$/.test(name))
    .map(({ parentPath, name }) => join(parentPath, name))
    .filter((file) => LOADS.test(readFileSync(file, 'utf8')));
  expect(files.map((file) => basename(file)).sort()).toEqual([
    'git-process.ts',
    'main.ts',
    'probe.ts',
    'ps-table.ts',
    'supervisor.ts',
  ]);
  for (const file of files) expect(readFileSync(file, 'utf8')).toContain('plain child_process');
});
