import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PROJECT_ROOT } from '../support/build.ts';

export const exists = (path) => existsSync(join(PROJECT_ROOT, path));

export const pathsIn = (folder) =>
  readdirSync(join(PROJECT_ROOT, folder), { recursive: true }).map((name) => join(folder, name));

const read = (path) => readFileSync(join(PROJECT_ROOT, path), 'utf8');

/** A page without its code blocks, in which `#` starts no heading and brackets make no link. */
export const proseOf = (page) => read(page).replace(/^ *```.*?^ *```/gms, '');

/** The links that stay in the project, each with its `path` from the project's root. */
export function linksOf(page) {
  const links = proseOf(page)
    .replace(/`[^`]*`/g, '')
    .matchAll(/\]\(([^)\s]+)[^)]*\)/g);
  return Array.from(links, ([, target]) => target)
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => {
      const [file, anchor] = target.split('#');
      return { page, target, anchor, path: file ? join(dirname(page), file) : page };
    });
}

/** The anchors that GitHub gives to a page's headings. It numbers the repeats of one. */
export function anchorsOf(page) {
  const slugs = Array.from(proseOf(page).matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}
