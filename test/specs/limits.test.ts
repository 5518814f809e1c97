import { expect, it } from 'vitest';
import { checkCycles } from '../../specs/check/cycles.ts';
import { MAX_ALIAS_VALUES, MAX_FILE_BYTES, MAX_FILE_DIAGNOSTICS, MAX_NESTING } from '../../specs/limits.ts';
import { loadSpecs } from '../../specs/load.ts';
import { agent, doc, load, treeOf } from './tree.ts';

const codes = async (...documents) => (await load(...documents)).diagnostics.map(({ code }) => code);

it('refuses a file one byte over the limit without reading it', async () => {
  const tree = treeOf({ 'at.yaml': '#'.repeat(MAX_FILE_BYTES), 'over.yaml': '#'.repeat(MAX_FILE_BYTES + 1) });
  expect((await loadSpecs(tree)).diagnostics).toMatchObject([{ file: 'over.yaml', code: 'file-too-large' }]);
  expect(tree.reads).toEqual(['at.yaml']);
});

it('limits nesting', async () => {
  const lists = (depth) => '['.repeat(depth - 5) + ']'.repeat(depth - 5);
  const nested = (depth) =>
    doc('RunSpec', 'r', 'objective: x', `steps: [{ name: a, tool: t, args: { a: ${lists(depth)} } }]`);
  expect(await codes(nested(MAX_NESTING))).not.toContain('too-deep');
  expect(await codes(nested(MAX_NESTING + 1))).toEqual(['too-deep']);
  expect(await codes('['.repeat(1_000_000))).toEqual(['too-deep']);
});

it('limits what aliases stand for', async () => {
  const aliases = (count, text = 'x') => agent('a', `  args: [&x ${text}${', *x'.repeat(count)}]`);
  expect(await codes(aliases(MAX_ALIAS_VALUES))).toEqual([]);
  expect(await codes(aliases(MAX_ALIAS_VALUES + 1))).toEqual(['alias-limit']);
  expect(await codes(aliases(1024, 'x'.repeat(8192)))).toEqual(['alias-limit']);
  const bomb = Array.from({ length: 25 }, (_, n) => `k${n + 1}: &k${n + 1} [*k${n}, *k${n}, *k${n}]\n`);
  expect(await codes(`k0: &k0 x\n${bomb.join('')}`)).toEqual(['alias-limit']);
});

it('lists a bounded number of problems for a file', async () => {
  const found = await codes(...Array(MAX_FILE_DIAGNOSTICS + 1).fill('x\n'));
  expect(found).toEqual([...Array(MAX_FILE_DIAGNOSTICS).fill('not-a-resource'), 'too-many-problems']);
});

it('follows a chain of 30,000 blockers to the cycle at its end', () => {
  const link = (n) => ({ declaration: { draft: { blockedBy: [`i${Math.min(n + 1, 29_999)}`] } } });
  const chain = new Map(Array.from({ length: 30_000 }, (_, n) => [`i${n}`, link(n)]));
  expect([...checkCycles(chain)]).toMatchObject([{ code: 'blocker-cycle', fragment: 'i29999' }]);
});
