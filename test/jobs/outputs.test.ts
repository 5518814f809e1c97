import { expect, it } from 'vitest';
import { hasOutput } from '../../src/runner/outputs.ts';
import { SEES_ALL } from '../../src/system/sight.ts';
import { sandbox } from '../support/index.ts';

it('finds an output by its name or by a glob, which evidence does not meet', async () => {
  const box = sandbox({ git: false });
  box.write({
    'out/2026/a.pdf': '',
    'b.csv': '',
    'pages/[id].tsx': '',
    'transcript.md': '',
    'trace.json': '',
  });
  const met = ['out/**/*.pdf', '**/a.pdf', './*.{csv,tsv}', '?.csv', 'pages/[id].tsx', 'out', 'run.log'];
  for (const wanted of met) expect(await hasOutput(box.dir, wanted, SEES_ALL), wanted).toBe(true);
  for (const wanted of ['*.pdf', 'out/*', '*.md', '**/*.json', 'none/*', 'c.csv', '[a'])
    expect(await hasOutput(box.dir, wanted, SEES_ALL), wanted).toBe(false);
});
