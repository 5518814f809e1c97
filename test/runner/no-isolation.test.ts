import { chmodSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { whyNoIsolation } from '../../src/system/isolation/probe.ts';
import { agent, issue, sandbox } from '../support/index.ts';

it('holds an isolated agent where the system refuses bubblewrap, and never runs it bare', async () => {
  const box = sandbox();
  box.commit({
    '../bin/bwrap': '#!/bin/sh\necho "bwrap: setting up uid map: Permission denied" >&2; exit 1\n',
    'specs/all.yaml':
      agent('dev', 'touch ran', { isolation: {} }) +
      ['a', 'b'].map((name) => issue(name, { assigneeAgent: 'dev' })).join(''),
  });
  chmodSync(box.path('../bin/bwrap'), 0o755);
  const env = { PATH: `${box.path('../bin')}:${box.env.PATH}` };
  const remedy = process.platform === 'linux' ? /Permission denied.*user namespaces/ : /needs Linux/;

  await box.reeve('reconcile --once', { env });
  expect(box.exists('ran')).toBe(false);
  expect(await box.json('get agents')).toMatchObject([{ hold: { why: expect.stringMatching(remedy) } }]);
  expect(await box.json('get runs')).toMatchObject([{ errorCode: 'setup_failed' }]);
  expect(await box.reeve('doctor', { env })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(remedy),
  });
});

it('asks for a newer bubblewrap where it lacks an option', async () => {
  const box = sandbox({ git: false });
  box.write({ 'bin/bwrap': '#!/bin/sh\necho "bwrap: Unknown option --perms" >&2; exit 1\n' });
  chmodSync(box.path('bin/bwrap'), 0o755);
  vi.stubEnv('PATH', box.path('bin'));
  expect(await whyNoIsolation()).toMatch(/install bubblewrap 0\.5 or later|needs Linux/);
});
