// Usage: node scripts/build.mjs [--out DIR] [--no-types]
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { writeEntry, writePack } from './chunks.mjs';
import { writeDeclarations } from './declarations.mjs';

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const { values } = parseArgs({ options: { out: { type: 'string' }, 'no-types': { type: 'boolean' } } });
const outdir = resolve(values.out ?? join(root, 'dist'));

/** Identifies the code that parses specs, so that a cache written by other code is not trusted. */
function buildId() {
  const hash = createHash('sha256');
  const sources = ['specs', 'src/git'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  const parsers = ['yaml', 'zod', 'cron-parser'].map((name) => `node_modules/${name}/package.json`);
  for (const file of [...sources.filter((name) => name.endsWith('.ts')).sort(), ...parsers]) {
    hash.update(readFileSync(join(root, file)));
  }
  return hash.digest('hex').slice(0, 16);
}

/** The licence of every package that has code in the bundle. */
function notices(...metafiles) {
  const folders = metafiles
    .flatMap(({ inputs }) => Object.keys(inputs))
    .map((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0]);
  const sections = [...new Set(folders.filter(Boolean))].sort().map((folder) => {
    const dir = resolve(root, folder);
    const { name, version, license, author } = JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8'));
    const text = licenceIn(dir) ?? `The package ships no licence text. Its author: ${author?.name ?? author}`;
    return `${name} ${version} (${license})\n\n${text.trim()}\n`;
  });
  return ['Reeve bundles these packages.\n', ...sections].join(`\n${'-'.repeat(80)}\n\n`);
}

/** Some packages have it only at the end of their README. */
function licenceIn(dir) {
  const read = (pattern) => {
    const file = readdirSync(dir).find((entry) => pattern.test(entry));
    return file && readFileSync(join(dir, file), 'utf8');
  };
  return read(/^(licen[cs]e|copying)/i) ?? read(/^readme/i)?.split(/^#+ *licen[cs]e *$/im)[1];
}

/** A dependency keeps all of zod's exports alive, and its translations would be half of what a parse loads. */
const englishZod = {
  name: 'english-zod',
  setup({ onLoad }) {
    onLoad({ filter: /[\\/]zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));
  },
};

/** That dependency gets a copy of its own, so that the one which a commit loads is cut down to what Reeve uses. */
const zodApart = {
  name: 'zod-apart',
  setup({ onResolve, resolve: resolveImport }) {
    const suffix = '?mcp';
    onResolve({ filter: /^zod\b|^\./ }, async ({ path, importer, resolveDir, kind, pluginData }) => {
      const isOfCopy = path.startsWith('.')
        ? importer.endsWith(suffix)
        : importer.includes('@modelcontextprotocol');
      if (!isOfCopy || pluginData) return undefined;
      return { ...(await resolveImport(path, { resolveDir, kind, pluginData: true })), suffix };
    });
  },
};

/** With DEBUG=* in the environment, simple-git would print git's variables and output, passwords included. */
const silentDebug = {
  name: 'silent-debug',
  setup({ onLoad }) {
    onLoad({ filter: /[\\/]node_modules[\\/]debug[\\/]src[\\/]index\.js$/ }, () => ({
      contents: `const logger = () => Object.assign(() => {}, { extend: logger });
        module.exports = Object.assign(logger, { formatters: {} });`,
    }));
  },
};

const entryPoints = { reeve: 'src/cli/reeve.ts', reconcile: 'src/cli/reconcile.ts', index: 'src/index.ts' };
/** Each gets a chunk to itself, since making a schema is slow and a small commit needs few. */
const apart = Object.fromEntries(
  ['agent', 'run-spec', 'tool', 'project', 'routine', 'fleet'].map((kind) => [
    kind,
    `specs/kinds/${kind}.ts`,
  ]),
);
const target = 'node20.19';
const { metafile, outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: { ...entryPoints, ...apart },
  outdir,
  bundle: true,
  // Each lazy import becomes a chunk.
  splitting: true,
  format: 'esm',
  platform: 'node',
  target,
  plugins: [englishZod, zodApart, silentDebug],
  // Its build for Node reads process.env at every token, which is a sixth of the time of a parse.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  define: { REEVE_BUILD_ID: JSON.stringify(buildId()) },
  write: false,
  metafile: true,
  logLevel: 'warning',
});

const page = await build({
  absWorkingDir: root,
  entryPoints: [
    { in: 'src/console/index.html', out: 'index' },
    { in: 'src/console/main.tsx', out: 'console' },
    { in: 'src/console/styles/index.css', out: 'console' },
  ],
  outdir: join(outdir, 'console'),
  loader: { '.html': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome123', 'firefox124', 'safari17.5'],
  write: false,
  metafile: true,
  logLevel: 'warning',
});

/** An isolated run's proxy needs no other file, so that it starts quickly and no upgrade can disturb it. */
const proxy = await build({
  absWorkingDir: root,
  entryPoints: { proxy: 'src/system/isolation/network/main.ts' },
  outdir,
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target,
  write: false,
  metafile: true,
  logLevel: 'warning',
});

const bundles = { console: page.outputFiles, programs: proxy.outputFiles };
const label = await writePack(outdir, { outputFiles, metafile }, bundles, target);
for (const [path, { entryPoint, exports }] of Object.entries(metafile.outputs)) {
  if (Object.values(entryPoints).includes(entryPoint)) writeEntry(outdir, basename(path), exports, label);
}
// The output folder may hold other things, so only what an earlier build wrote is removed.
for (const name of readdirSync(outdir)) {
  const isStale = /^(types|chunks|reeve-\w+\.pack)$/.test(name) && name !== label.name;
  if (isStale) rmSync(join(outdir, name), { recursive: true });
}
writeFileSync(join(outdir, 'THIRD-PARTY-NOTICES.txt'), notices(metafile, page.metafile, proxy.metafile));

if (!values['no-types']) writeDeclarations(root, outdir);
