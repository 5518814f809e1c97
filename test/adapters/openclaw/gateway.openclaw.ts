import { expect, it } from 'vitest';
import { issue, resource, sandbox, until } from '../../support/index.ts';
import { realGateway, TOKEN } from './real-gateway.ts';

const SLOW_MS = 200_000;

/** The mock model runs the command, and replies with what it printed. */
const exec = (command: string) =>
  `MOCK:TOOL:exec:${Buffer.from(JSON.stringify({ command, yieldMs: 120_000 })).toString('base64url')}`;

// One test, since a gateway takes a minute to start.
it('works with a real OpenClaw gateway', async () => {
  const box = sandbox();
  const gateway = await realGateway(box);
  const claw = (name: string, fields = {}) =>
    resource('Agent', name, {
      adapter: { type: 'openclaw_gateway', url: gateway.url, authToken: TOKEN, graceSec: 60, ...fields },
      instructionsFile: 'script.md',
    });
  const lastRun = async () => (await box.json('get runs')).at(-1);
  const wake = (script: string, agent = 'claw') => {
    box.write({ 'script.md': script });
    return box.json(['wake', agent]);
  };
  const runOf = async (script: string, agent?: string) => {
    await wake(script, agent);
    await box.reeve('reconcile --once');
    return lastRun();
  };
  const passed = (what: string) => console.log(`passed: ${what}`);
  box.commit({
    'specs/agents.yaml':
      claw('claw', { agentId: 'main' }) + claw('plain') + claw('stranger', { authToken: 'wrong' }),
  });
  await box.reeve('reconcile --once');

  const usage = { inputTokens: 100, cachedInputTokens: 40, outputTokens: 10, costUsd: 0.000124 };
  expect(await runOf('MOCK:OK')).toMatchObject({ error: null, summary: 'MOCK_REPLY prompts=1', usage });
  expect(await runOf('MOCK:OK')).toMatchObject({ error: null, summary: 'MOCK_REPLY prompts=2', usage });
  await box.json('session reset claw');
  expect(await runOf('MOCK:OK')).toMatchObject({ error: null, summary: 'MOCK_REPLY prompts=1' });
  passed("a reply, a resumed conversation with this run's own usage, and a reset");

  const [began, release] = [box.path('../began'), box.path('../release')];
  box.commit({
    'script.md': exec(
      `echo x >>${began}; until [ -e ${release} ]; do sleep 1; done; printf 'Worked\\nREEVE: done'`,
    ),
    'specs/issue.yaml': issue('work', { assigneeAgent: 'plain' }),
  });
  const first = box.start('reconcile');
  await until(() => box.exists(began), SLOW_MS);
  await first.kill();
  gateway.cut();
  const { id } = await lastRun();
  await until(async () => (await box.reeve(['logs', id])).stdout.includes('already has'), SLOW_MS);
  box.write({ [release]: '' });
  await box.reeve('reconcile --once');
  expect(await lastRun()).toMatchObject({ id, status: 'succeeded' });
  expect(await box.json('get issues')).toMatchObject([{ status: 'done' }]);
  expect(box.read(began)).toBe('x\n');
  passed('an issue finished once, across a killed reconciler and a cut connection');

  await wake('MOCK:HANG');
  const second = box.start('reconcile --once');
  await until(() => gateway.modelRequests().at(-1)?.includes('"hang":true'), SLOW_MS);
  const hanging = await lastRun();
  await box.json(['cancel', hanging.id]);
  await second.exited;
  expect((await box.reeve(['logs', hanging.id])).stdout).toContain('abort the run: aborted');
  passed('a cancelled run aborted on the gateway');

  expect(await runOf('MOCK:STATUS:401', 'plain')).toMatchObject({
    errorCode: 'auth_failed',
    error: expect.stringContaining('401'),
  });
  expect(await runOf('MOCK:OK', 'stranger')).toMatchObject({
    errorCode: 'auth_failed',
    error: expect.stringContaining('authToken'),
  });
  passed("the model's 401, and a wrong token");
});
