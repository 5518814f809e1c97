// Writes the library's type declarations.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const IMPORT = /(?:\bfrom |\bimport ?\(?)["']([^"' ]+)["']/g;

/** Keeps only those that the entry point leads to. The rest name packages that are bundled, and not installed. */
export function writeDeclarations(root, outdir) {
  const all = mkdtempSync(join(tmpdir(), 'reeve-types-'));
  try {
    const args = ['-p', 'tsconfig.types.json', '--outDir', all];
    execFileSync(join(root, 'node_modules/.bin/tsc'), args, { cwd: root, stdio: 'inherit' });
    const files = new Set(['src/index.d.ts']);
    for (const file of files) {
      cpSync(join(all, file), join(outdir, 'types', file));
      for (const [, name] of readFileSync(join(all, file), 'utf8').matchAll(IMPORT)) {
        if (!name.startsWith('.'))
          throw new Error(`${file} needs ${name}, which a user of the library may lack`);
        files.add(join(dirname(file), name.replace(/\.ts$/, '.d.ts')));
      }
    }
  } finally {
    rmSync(all, { recursive: true });
  }
  writeFileSync(join(outdir, 'types/package.json'), '{ "type": "module" }\n');
  writeFileSync(join(outdir, 'index.d.mts'), "export * from './types/src/index.js';\n");
}
