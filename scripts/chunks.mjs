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

/** An entry point with no exports is a bin. Inside any chunk, `import.meta.url` is the entry point's. */
export function writeEntry(outdir, name, exports) {
  const loader = readFileSync(new URL('chunk-loader.mjs', import.meta.url), 'utf8').replace(/^export /gm, '');
  const load = `loadChunk('${name}');\n`;
  if (exports.length === 0) {
    writeFileSync(join(outdir, name), `#!/usr/bin/env node\n${loader}\n${load}`, { mode: 0o755 });
  } else {
    writeFileSync(join(outdir, name), `${loader}\nexport const { ${exports.join(', ')} } = ${load}`);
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
