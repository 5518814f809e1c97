// Turns the bundler's modules into what chunk-loader.mjs reads.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { transform } from 'esbuild';
import { AT_FIRST_USE, THIS_NODE } from './chunk-loader.mjs';

/** Packs the chunks and the files of other bundles, by folder, and returns the label by which an entry point finds the pack. */
export async function writePack(outdir, { outputFiles: modules, metafile }, bundles, target) {
  const canWait = chunksThatCanWait(metafile);
  const chunks = await Promise.all(
    modules.map(async ({ path, text }) => {
      const source = await asFunction(text, target, canWait);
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

/**
 * The shared chunks whose loading does nothing that another part counts on. That holds for all of Reeve's
 * own modules, and for these packages. A command uses far fewer chunks than it imports.
 */
function chunksThatCanWait({ outputs }) {
  const isInert = (path) => !/node_modules\/(?!cron-parser\/|luxon\/)/.test(path);
  const inert = Object.entries(outputs).filter(
    ([, { entryPoint, inputs }]) => !entryPoint && Object.keys(inputs).every(isInert),
  );
  return new Set(inert.map(([path]) => basename(path)));
}

async function asFunction(text, target, canWait) {
  const { code } = await transform(text.replace(/^#!.*/, ''), {
    format: 'cjs',
    target,
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'entryUrl' },
  });
  const body = code.replace(/ = require\("\.\/([\w.-]+)"\);/g, (whole, name) =>
    canWait.has(name) ? ` = require("${AT_FIRST_USE}${name}");` : whole,
  );
  return `(function (module, require, entryUrl, REEVE_READ_PACKED) { 'use strict';\n${body}})`;
}

/** V8 compiles a function at its first call unless told otherwise, and stamps bytecode with its flags. */
function bytecodeOf(source) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');
  return script.createCachedData();
}
