// Turns the bundler's modules into what chunk-loader.mjs reads.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { transform } from 'esbuild';
import { THIS_NODE } from './chunk-loader.mjs';

/** Packs the chunks and the files of other bundles, by folder, and returns the label by which an entry point finds the pack. */
export async function writePack(outdir, modules, bundles, target) {
  const chunks = await Promise.all(
    modules.map(async ({ path, text }) => {
      const source = await asFunction(text, target);
      return [basename(path), Buffer.from(source), bytecodeOf(source)];
    }),
  );
  const others = Object.entries(bundles).flatMap(([folder, outputs]) =>
    outputs.map(({ path, contents }) => [`${folder}/${basename(path)}`, contents]),
  );
  const [files, body] = [{}, []];
  let indexAt = 0;
  for (const [name, ...parts] of [...chunks, ...others]) {
    files[name] = [indexAt, ...parts.map(({ length }) => length)];
    for (const part of parts) indexAt += part.length;
    body.push(...parts);
  }
  const pack = Buffer.concat([...body, Buffer.from(JSON.stringify({ node: THIS_NODE, files }))]);
  const name = `reeve-${createHash('sha256').update(pack).digest('hex').slice(0, 16)}.pack`;
  mkdirSync(outdir, { recursive: true });
  writeFileSync(join(outdir, name), pack);
  return { name, indexAt, size: pack.length };
}

/**
 * An entry point with no exports is a bin. Bins are CommonJS, which spares them the start-up of Node's ES module
 * loader. Inside any chunk, `import.meta.url` is the entry point's.
 */
export function writeEntry(outdir, name, exports, label) {
  const loader = readFileSync(new URL('chunk-loader.mjs', import.meta.url), 'utf8').replace(/^export /gm, '');
  const what = `${JSON.stringify(label)}, '${name}'`;
  if (exports.length === 0) {
    const bin = `#!/usr/bin/env node\n${loader}\nstartBin(__filename, ${what}, this.onIncomplete);\n`;
    writeFileSync(join(outdir, name), bin, { mode: 0o755 });
    writeFileSync(join(outdir, 'package.json'), '{ "type": "commonjs" }\n');
  } else {
    const exported = `export const { ${exports.join(', ')} } = startLibrary(import.meta.filename, ${what});\n`;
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
  return `(function (module, require, entryUrl, REEVE_READ_PACKED) { 'use strict';\n${code}})`;
}

/** V8 compiles a function at its first call unless told otherwise, and stamps bytecode with its flags. */
function bytecodeOf(source) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');
  return script.createCachedData();
}
