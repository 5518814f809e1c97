import { execFileSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { issue, resource, until } from '../support/index.ts';
import { killProcessesIn } from '../support/processes.ts';
import { claude, PROGRAMS } from './programs.ts';
import { call, stage } from './stage.ts';

const SEND = resource('Tool', 'send', {
  command: ['sh', '-c', 'cat >> sent.log; echo >> sent.log; echo \'{"id":"message-1"}\''],
  sideEffect: 'external',
});
const NO_RETRIES = { autoRecover: false };

const succeeded = (summary) => ({ status: 'succeeded', error: null, summary });

describe.concurrent.each(PROGRAMS)('$name', (program) => {
  const usageOf = (requests) => ({
    inputTokens: 100 * requests,
    cachedInputTokens: 40 * requests,
    outputTokens: 10 * requests,
    costUsd: program.costUsd && expect.closeTo(program.costUsd * requests, 9),
  });

  it('resumes with its history, counts each run apart, and replaces a stale session', async (context) => {
    const box = await stage(program, context);
    box.declare();
    await box.reconcile();

    const first = await box.wake('MOCK:OK');
    expect(first).toMatchObject({ ...succeeded('MOCK_REPLY prompts=1'), usage: usageOf(1) });
    expect(first.sessionId).toBeTruthy();
    expect(await box.wake('MOCK:OK')).toMatchObject({
      ...succeeded('MOCK_REPLY prompts=2'),
      sessionId: first.sessionId,
      usage: usageOf(1),
    });

    box.write({ [`../${program.sessions}`]: null });
    const fresh = await box.wake('MOCK:OK');
    expect((await box.json('get runs')).slice(2)).toMatchObject([
      { status: 'failed', errorCode: 'stale_session' },
      { reason: 'fresh_session', usage: usageOf(1) },
    ]);
    expect(fresh).toMatchObject(succeeded('MOCK_REPLY prompts=1'));
    expect(fresh.sessionId).not.toBe(first.sessionId);
  });

  it('fails as it should on a 401, a 429 and a timeout, and carries on afterwards', async (context) => {
    const box = await stage(program, context);
    box.declare(NO_RETRIES);
    await box.reconcile();

    const began = Date.now();
    expect(await box.wake('MOCK:STATUS:401')).toMatchObject({
      errorCode: 'auth_failed',
      failureClass: 'auth',
    });
    const startSec = Math.ceil((Date.now() - began) / 1000);
    const limited = await box.wake('MOCK:STATUS:429:1');
    expect(limited).toMatchObject({ errorCode: 'rate_limited', failureClass: 'transient' });

    // The deadline has to find the program waiting for the model. One that comes too soon is doubled.
    let cutOff: typeof limited;
    let tries = 0;
    do {
      // Two time-outs in a row would drop the conversation.
      if (tries > 0) {
        box.declare(NO_RETRIES);
        await box.wake('MOCK:OK');
      }
      box.declare({ ...NO_RETRIES, adapter: { timeoutSec: (startSec + 2) * 2 ** ++tries } });
      cutOff = await box.wake(call('assignments', {}), 'MOCK:HANG');
      expect(cutOff.status).toBe('timed_out');
    } while (!box.modelHangs());
    expect(cutOff.sessionId).toBe(limited.sessionId);

    box.declare(NO_RETRIES);
    expect(await box.wake('MOCK:OK')).toMatchObject({
      status: 'succeeded',
      summary: expect.stringMatching(`^MOCK_REPLY prompts=[2-${2 + 2 * tries}]$`),
      sessionId: limited.sessionId,
      usage: usageOf(1),
    });
    expect(cutOff.usage).toMatchObject({ inputTokens: 100, cachedInputTokens: 40 });
  });

  it("writes files and finishes an issue through Reeve's tools, with default permissions", async (context) => {
    const box = await stage(program, context);
    const made = box.path('code/made.txt');
    box.write({ 'code/README': '' });
    box.script(
      call(...program.write(made)),
      call(...program.write('$WORKSPACE/report.txt')),
      call('tool_send', { to: 'team' }),
      call('issue_done', { message: 'Fixed' }),
    );
    box.declare(
      { tools: ['send'], adapter: { cwd: 'code' } },
      SEND + issue('fix', { assigneeAgent: 'coder' }),
    );

    const runs = await box.reconcile();
    expect(runs).toMatchObject([{ status: 'succeeded', error: null, usage: usageOf(5) }]);
    expect(await box.json('get issues')).toMatchObject([{ name: 'fix', status: 'done' }]);
    const report = realpathSync(box.path(`.reeve/jobs/${runs[0].jobId}/report.txt`));
    expect([box.read(made), box.read(report)]).toEqual(['written\n', 'written\n']);
    expect(runs[0].filesWritten).toEqual([made, report]);
    expect(box.read('sent.log').trim()).toBe('{"to":"team"}');
  });
});

it('sends once when Claude calls a Tool, everything is killed, and it calls the Tool again', async (context) => {
  const box = await stage(claude, context);
  const send = call('tool_send', { to: 'team' });
  box.script(send, 'MOCK:HANG');
  box.declare({ tools: ['send'] }, SEND + issue('mail', { assigneeAgent: 'coder' }));
  const reconciler = box.start('reconcile');
  await until(box.modelHangs, 120_000);
  // Claude saves its session a moment late. Killed before that, it would get a fresh one.
  await until(() => execFileSync('grep', ['-rl', 'message-1', box.path(`../${claude.sessions}`)]));
  await reconciler.kill();
  killProcessesIn(box.dir);

  box.script(send, call('issue_done', { message: 'Sent' }));
  const [killed, continuation, ...others] = await box.reconcile();
  expect(killed).toMatchObject({ status: 'failed', errorCode: 'process_lost' });
  expect(continuation).toMatchObject({ status: 'succeeded', sessionId: killed.sessionId });
  expect(others).toEqual([]);
  expect((await box.reeve(['logs', continuation.id])).stdout).toContain('message-1');
  expect(await box.json('get issues')).toMatchObject([{ status: 'done' }]);
  const calls = await box.json('get calls');
  expect(calls.filter(({ tool }) => tool === 'send')).toMatchObject([{ status: 'succeeded', attempt: 1 }]);
  expect(box.read('sent.log').trim()).toBe('{"to":"team"}');
});
