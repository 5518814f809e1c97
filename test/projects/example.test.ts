import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/build.ts';
import { built, sandbox } from '../support/sandbox.ts';

it('runs examples/pull-request to both merges, and leaves nothing behind', async () => {
  const box = sandbox({ git: false });
  const env = { HOME: box.dir, TMPDIR: box.path('../tmp') };
  mkdirSync(env.TMPDIR);
  const args = [join(PROJECT_ROOT, 'scripts/pull-request.mjs'), built('reeve.js')];
  const { code, stdout, stderr } = await box.spawn(process.execPath, args, { env }).exited;
  expect(code).toBe(0);
  expect(stderr).toMatch(/not delivered.*leaves the name out/);
  expect(stdout).toContain(`+\`greet('world')\` gives "Hello, world!"`);
  expect(stdout).toMatch(/^add-greeting +done.*\ndocument-greeting +done/m);
  expect(stdout).toMatch(/README\nRework: Add a greeting\nAdd a greeting\nBegin\n$/);
  expect([readdirSync(env.HOME), readdirSync(env.TMPDIR)]).toEqual([[], []]);
});
