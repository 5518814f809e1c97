// Takes the place of a model: quotes each page's first paragraph, and checkpoints after each section.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { recordArtifact, reeve } from './reeve.mjs';

const workspace = process.env.REEVE_WORKSPACE;
const pages = JSON.parse(readFileSync(join(workspace, 'pages.json'), 'utf8'));

function textOf(html, tag) {
  const [, inner] = new RegExp(`<${tag}>(.*?)</${tag}>`, 's').exec(html);
  return inner
    .replace(/<[^>]*>/g, '')
    .replace(/\s+/g, ' ')
    .trim();
}

const sections = JSON.parse(reeve('checkpoint', '-o', 'json')).state?.sections ?? [];
for (const { html } of pages.slice(sections.length)) {
  sections.push(`## ${textOf(html, 'h1')}\n\n${textOf(html, 'p')} [${sections.length + 1}]`);
  reeve('checkpoint', '--state', JSON.stringify({ sections }));
}

const sources = pages.map(({ url, html }, index) => `[${index + 1}] ${textOf(html, 'h1')}, ${url}`);
const blocks = ['# Report on tides', ...sections, '## Sources', ...sources];
writeFileSync(join(workspace, 'report.md'), `${blocks.join('\n\n')}\n`);
recordArtifact('report.md', 'The text of the report');
console.log(`wrote ${sections.length} sections`);
