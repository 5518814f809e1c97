import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { issue, resource, sandbox } from '../../support/index.ts';

const PROGRAMS = {
  cursor: { type: 'cursor', model: 'composer' },
  hermes: { type: 'hermes_local', toolsets: ['web', 'terminal'] },
  older: { type: 'hermes_local', outputFormat: 'text' },
};

it('resumes Cursor and Hermes, whether a lost session fails or starts afresh', async () => {
  const cases = Object.entries(PROGRAMS).flatMap(([program, fields]) =>
    ['keep', 'afresh', 'fail'].map((onResume) => ({
      name: `${program}-${onResume}`,
      program,
      fields,
      onResume,
    })),
  );
  const specs = cases.map(({ name, program, fields, onResume }) => {
    const script = fileURLToPath(new URL(program === 'cursor' ? 'cursor.sh' : 'hermes.sh', import.meta.url));
    const adapter = { ...fields, command: 'sh', args: [script], env: { ON_RESUME: onResume } };
    return resource('Agent', name, { adapter }) + issue(name, { assigneeAgent: name });
  });
  const box = sandbox();
  const prices = resource('Fleet', 'all', { prices: { composer: { input: 1, cachedInput: 0, output: 10 } } });
  box.commit({ 'specs/all.yaml': specs.join('') + prices });
  await box.reeve('reconcile --once');

  const [runs, issues] = await Promise.all([box.json('get runs'), box.json('get issues')]);
  expect(issues).toMatchObject(cases.map(() => ({ status: 'done' })));
  for (const { name, program, onResume } of cases) {
    const own = runs.filter(({ agent }: { agent: string }) => agent === name);
    const stale = onResume === 'fail' ? [{ errorCode: 'stale_session' }] : [];
    const usage = {
      inputTokens: program === 'older' ? null : 100,
      costUsd: program === 'cursor' ? 0.0002 : null,
    };
    const success = { status: 'succeeded', summary: 'Wrote a.txt', usage };
    expect(own, name).toMatchObject([success, ...stale, success]);
    expect(own.at(-1).sessionId === own[0].sessionId, name).toBe(onResume === 'keep');
    const args = box.read(`${name}.args`).split('\n');
    expect(args[1], name).toContain(`--resume ${own[0].sessionId}`);
    expect(args[0], name).not.toMatch(/--resume|--force|--yolo/);
    expect(box.read(`${name}.prompt`), name).toContain('reeve issue done');
  }
});
