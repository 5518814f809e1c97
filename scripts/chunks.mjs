// Turns the bundler's modules into what chunk-loader.mjs reads.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { transform } from 'esbuild';
import { BYTECODE } from './chunk-loader.mjs';

export async function writeChunks(outdir, modules, target) {
  const folder = join(outdir, 'chunks');
  mkdirSync(folder, { recursive: true });
  const sources = await Promise.all(modules.map(({ text }) => asFunction(text, target)));
  for (const [index, { path }] of modules.entries()) {
    const file = join(folder, basename(path));
    writeFileSync(file, sources[index]);
    writeFileSync(file + BYTECODE, bytecodeOf(sources[index]));
  }
}

/**
 * An entry point with no exports is a bin. Bins are CommonJS, which spares them the start-up of Node's ES module
 * loader. Inside any chunk, `import.meta.url` is the entry point's.
 */
export function writeEntry(outdir, name, exports) {
  const loader = readFileSync(new URL('chunk-loader.mjs', import.meta.url), 'utf8').replace(/^export /gm, '');
  if (exports.length === 0) {
    const bin = `#!/usr/bin/env node\n${loader}\nstart(__filename, '${name}');\n`;
    writeFileSync(join(outdir, name), bin, { mode: 0o755 });
    writeFileSync(join(outdir, 'package.json'), '{ "type": "commonjs" }\n');
  } else {
    const exported = `export const { ${exports.join(', ')} } = start(import.meta.filename, '${name}');\n`;
    writeFileSync(join(outdir, name.replace(/js$/, 'mjs')), `${loader}\n${exported}`);
  }
}

async function asFunction(text, target) {
  const { code } = await transform(text.replace(/^#!.*/, ''), {
    format: 'cjs',
    target,
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'entryUrl' },
  });
  return `(function (module, require, entryUrl) { 'use strict';\n${code}})`;
}

/** V8 compiles a function at its first call unless told otherwise, and stamps bytecode with its flags. */
function bytecodeOf(source) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');
  return script.createCachedData();
}
