// Usage: node scripts/check-circles.mjs [SRC]. Fails if folders of src import each other in a circle.
// Biome keeps imports from going up a floor. It sees one file at a time, so it cannot see this.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const src = process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url));
const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*['"](\.\.?\/[^'"]+)['"]/g;
const folderOf = (path) => path.split(sep)[0];

/** For each folder, the others that it imports, each with one import that shows it. */
const imports = new Map();
for (const file of readdirSync(src, { recursive: true }).filter((name) => /\.tsx?$/.test(name))) {
  for (const [, path] of readFileSync(join(src, file), 'utf8').matchAll(RELATIVE_IMPORT)) {
    const target = join(dirname(file), path);
    const [from, to] = [folderOf(file), folderOf(target)];
    if (to === from || to === '..') continue;
    imports.set(from, (imports.get(from) ?? new Map()).set(to, `${file} imports ${target}`));
  }
}

const cleared = new Set();
function circleFrom(folder, trail) {
  if (trail.includes(folder)) return [...trail.slice(trail.indexOf(folder)), folder];
  if (cleared.has(folder)) return null;
  for (const next of imports.get(folder)?.keys() ?? []) {
    const circle = circleFrom(next, [...trail, folder]);
    if (circle) return circle;
  }
  cleared.add(folder);
  return null;
}

const circle = [...imports.keys()].map((folder) => circleFrom(folder, [])).find(Boolean);
if (circle) {
  console.error(`These folders import each other in a circle: ${circle.join(' -> ')}`);
  for (const [index, to] of circle.slice(1).entries())
    console.error(`  ${imports.get(circle[index]).get(to)}`);
  console.error('Turn one of these imports round, with an argument or a port.');
  process.exitCode = 1;
}
