import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { issue, resource } from '../support/index.ts';
import { coder, fakeRuns, prints, TOKEN } from './fake-runs.ts';

const THREAD = { type: 'thread.started', thread_id: 'thread' };
const usage = { input_tokens: 3_000_000, cached_input_tokens: 1_000_000, output_tokens: 500_000 };
const CODEX = prints(THREAD, { type: 'turn.completed', usage });
const step = (reason) => ({
  type: 'step_finish',
  sessionID: 'session',
  part: { reason, cost: 0.5, tokens: { input: 10, output: 1 } },
});

describe('starting a program', () => {
  it.each([
    ['claude_local', '--dangerously-skip-permissions'],
    ['codex_local', '--dangerously-bypass-approvals-and-sandbox'],
    ['opencode_local', '--auto'],
  ])('%s gets %s only when asked', async (type, flag) => {
    const { wake, commit } = await fakeRuns(coder(type));
    expect((await wake('')).args).not.toContain(flag);
    await commit(coder(type, { adapter: { bypassPermissions: true } }));
    expect((await wake('')).args).toContain(flag);
  });

  it.each(['claude_local', 'codex_local', 'opencode_local', 'pi_local'])(
    '%s has no token, secret or prompt among its arguments',
    async (type) => {
      const adapter = { env: { KEY: { fromFile: 'key' } } };
      const { wake, dir } = await fakeRuns(coder(type, { adapter, promptTemplate: 'private words' }));
      writeFileSync(join(dir, 'key'), 'secret-value');
      const { args, env, prompt } = await wake('');
      for (const text of [TOKEN, 'secret-value', 'private words']) {
        expect(env + prompt).toContain(text);
        expect(args.join(' ')).not.toContain(text);
      }
    },
  );

  it('lets a changed system prompt reach a resumed Claude', async () => {
    const { wake } = await fakeRuns(
      coder('claude_local', { adapter: { extraArgs: ['--append-system-prompt', 'x'] } }),
    );
    expect((await wake('')).args.join(' ')).toContain('--system-prompt-snapshot off');
  });

  const opencode = (content) =>
    coder('opencode_local', { adapter: { env: { OPENCODE_CONFIG_CONTENT: content } } });

  it("adds to the agent's own OpenCode configuration", async () => {
    const { wake } = await fakeRuns(
      opencode('{ // mine\n "mcp": { "docs": { "url": "http://localhost/,}" }, }, "permission": "ask" }'),
    );
    const { env, workspace } = await wake('');
    expect(JSON.parse(/^OPENCODE_CONFIG_CONTENT=(.*)/m.exec(env)[1])).toMatchObject({
      mcp: { docs: { url: 'http://localhost/,}' }, reeve: { type: 'local', timeout: 1_800_000 } },
      permission: { '*': 'ask', 'reeve_*': 'allow', external_directory: { [`${workspace}/*`]: 'allow' } },
    });
  });

  it('refuses an OpenCode configuration that it cannot read, without quoting it', async () => {
    const { wake } = await fakeRuns(opencode('{"apiKey": hunter2}'));
    await expect(wake('')).rejects.toThrow(
      /^OPENCODE_CONFIG_CONTENT is not a JSON object; correct it in the adapter's env$/,
    );
  });
});

describe('prices', () => {
  const prices = { big: { input: 2, cachedInput: 1, output: 10 } };

  it.each([
    ['the named model', 'big', prices, 10],
    [
      'the default, with cached input at full price',
      'small',
      { ...prices, default: { input: 1, output: 2 } },
      4,
    ],
    ['nothing, and so unknown', 'small', prices, null],
  ])('come from %s', async (_, model, table, costUsd) => {
    const { wake } = await fakeRuns(
      coder('codex_local', { adapter: { model } }) + resource('Fleet', 'all', { prices: table }),
    );
    expect((await wake(CODEX)).run).toMatchObject({ inputTokens: 2_000_000, costUsd });
  });

  it('are put on the input of a killed Claude, whose output is unknown', async () => {
    const fleet = resource('Fleet', 'all', { prices: { default: prices.big } });
    const { wake } = await fakeRuns(coder('claude_local') + fleet);
    const block = { type: 'assistant', message: { id: 'one', usage: { input_tokens: 7, output_tokens: 1 } } };
    const { run } = await wake(`${prints(block, block)}kill -9 $$`);
    expect(run).toMatchObject({ inputTokens: 7, outputTokens: null, costUsd: (7 * prices.big.input) / 1e6 });
  });

  it('are found under the alias that the Agent gives its model', async () => {
    const fleet = resource('Fleet', 'all', { prices: { sonnet: prices.big } });
    const { wake } = await fakeRuns(coder('claude_local', { adapter: { model: 'sonnet' } }) + fleet);
    const init = { type: 'system', subtype: 'init', model: 'claude-sonnet-5' };
    const block = { type: 'assistant', message: { id: 'one', usage: { input_tokens: 1e6 } } };
    expect((await wake(`${prints(init, block)}kill -9 $$`)).run.costUsd).toBe(prices.big.input);
  });

  it("give way to the program's own figure", async () => {
    const fleet = resource('Fleet', 'all', { prices: { default: prices.big } });
    const { wake } = await fakeRuns(coder('opencode_local') + fleet);
    expect((await wake(prints(step('stop')))).run.costUsd).toBe(0.5);
  });
});

describe('prompts', () => {
  const work = issue('fix', {
    title: 'Mend the gate',
    description: 'It {{squeaks}}',
    assigneeAgent: 'coder',
    runSpec: 'spec',
  });
  const spec = resource('RunSpec', 'spec', { objective: 'A quiet gate' });

  it('give the issue, the RunSpec, the wake, the way to report and, later, what happened', async () => {
    const { play } = await fakeRuns(coder('codex_local') + work + spec);
    const { prompt, run } = await play(
      prints(THREAD, { type: 'turn.failed', error: { message: 'gate fell' } }),
    );
    for (const text of [
      'Mend the gate',
      'It {{squeaks}}',
      'A quiet gate',
      run.reason,
      'Act now',
      '`issue_done`',
    ])
      expect(prompt).toContain(text);
    expect(prompt).not.toContain('# So far');
    expect((await play(CODEX)).prompt).toMatch(/# So far[\s\S]*gate fell/);
  });

  it('have the instructions every time, and the bootstrap only in a new session', async () => {
    const { wake, dir } = await fakeRuns(
      coder('codex_local', {
        instructionsFile: 'rules.md',
        bootstrapPromptTemplate: 'Welcome, {{agent.name}}',
        promptTemplate: 'Run {{run.id}}',
      }),
    );
    writeFileSync(join(dir, 'rules.md'), '\uFEFFBe brief\n');
    const [first, second] = [await wake(CODEX), await wake(CODEX)];
    expect(first.prompt).toMatch(new RegExp(`^Be brief\n\nWelcome, coder\n\nRun ${first.run.id}\n`));
    expect(second.prompt).toMatch(new RegExp(`^Be brief\n\nRun ${second.run.id}\n`));
  });
});

describe('a transcript of 100 MB', () => {
  const filler = (event) => `yes '${JSON.stringify(event)}' | head -c 100000000; echo\n`;
  const text = 'x'.repeat(4000);

  it('keeps the outcome and session, and does not pass off some of the steps as the whole usage', async () => {
    const { wake } = await fakeRuns(coder('opencode_local'));
    const ending = prints({ type: 'text', part: { text: 'Done' } }, step('stop'));
    const { run } = await wake(prints(step('tool-calls')) + filler({ ...step('tool-calls'), text }) + ending);
    expect(run).toMatchObject({ status: 'succeeded', summary: 'Done', sessionId: 'session' });
    expect(run).toMatchObject({ inputTokens: null, outputTokens: null, costUsd: null });
  });

  it('keeps usage that the closing event gives whole', async () => {
    const { wake } = await fakeRuns(coder('codex_local'));
    const said = filler({ type: 'item.completed', item: { type: 'agent_message', text } });
    const { run } = await wake(prints(THREAD) + said + prints({ type: 'turn.completed', usage }));
    expect(run).toMatchObject({ status: 'succeeded', sessionId: 'thread', outputTokens: 500_000 });
  });
});
