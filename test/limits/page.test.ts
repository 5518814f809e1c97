import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/build.ts';
import { figuresIn, LINK, PAGE } from './stated.ts';

/** Read from the source, so that no constant is exported only to be checked. */
function constantIn(file, name) {
  const source = readFileSync(join(PROJECT_ROOT, file), 'utf8');
  const [, product = 'NaN'] = new RegExp(`\\b${name}(?: =|:) ([\\d_ *]+)[;,}]`).exec(source) ?? [];
  const unit = name.endsWith('_SEC') ? 1000 : name.endsWith('_KIB') ? 1024 : 1;
  return product.split('*').reduce((value, factor) => value * Number(factor.replaceAll('_', '')), unit);
}

it('gives each figure as its constant has it', () => {
  const links = [...PAGE.matchAll(LINK)];
  expect(links).not.toEqual([]);
  for (const [link, figure, file, name] of links)
    expect(figuresIn(figure), link).toEqual([constantIn(file, name)]);
});

it('has no other figure, but for the ranges of fields, which are tried', () => {
  const rest = PAGE.replace(/^## Fields and options.*?^## /ms, '').replace(LINK, '');
  expect(rest.split('\n').filter((line) => /\d/.test(line))).toEqual([]);
});
