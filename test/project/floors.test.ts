import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/build.ts';
import { sandbox } from '../support/index.ts';

const config = readFileSync(join(PROJECT_ROOT, 'biome.json'), 'utf8');

describe('the floors of src', () => {
  it('has the linter refuse an import that points up, of a type or a lazy one too', async () => {
    const box = sandbox();
    box.write({
      'biome.json': config,
      '.gitignore': '',
      'src/runner/down.ts': "export { a } from '../system/a.ts';\n",
      'src/runner/evidence/up.ts': "export { a } from '../../views/a.ts';\n",
      'src/system/type.ts': "import type { A } from '../git/a.ts';\n\nexport type B = A;\n",
      'src/service/lazy.ts': "export const load = () => import('../server/a.ts');\n",
    });
    const biome = join(PROJECT_ROOT, 'node_modules/.bin/biome');
    const { code, stderr } = await box.spawn(biome, ['lint', '--colors=off', 'src']).exited;
    expect(code).toBe(1);
    expect(stderr.match(/^\S+(?=:\d+:\d+ lint\/style\/noRestrictedImports)/gm).sort()).toEqual([
      'src/runner/evidence/up.ts',
      'src/service/lazy.ts',
      'src/system/type.ts',
    ]);
  });

  it('refuses a circle between folders of one floor, and shows its imports', async () => {
    const box = sandbox();
    const check = () =>
      box.spawn(process.execPath, [join(PROJECT_ROOT, 'scripts/check-circles.mjs'), 'src']).exited;
    box.write({ 'src/runner/a.ts': "import { b } from '../tools/b.ts';" });
    expect((await check()).code).toBe(0);
    box.write({ 'src/tools/deep/c.ts': "import type { A } from '../../runner/other.ts';" });
    const { code, stderr } = await check();
    expect(code).toBe(1);
    expect(stderr).toContain('runner -> tools -> runner');
    expect(stderr).toContain('tools/deep/c.ts imports runner/other.ts');
  });

  it('gives every folder a floor', () => {
    const unplaced = readdirSync(join(PROJECT_ROOT, 'src')).filter(
      (name) => !config.includes(`"src/${name}/**"`),
    );
    expect(unplaced).toEqual(['cli', 'index.ts']);
  });
});
