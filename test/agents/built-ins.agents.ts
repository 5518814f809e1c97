import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { issue, resource } from '../support/index.ts';
import { claude, codex, opencode, PROGRAMS } from './programs.ts';
import { call, stage } from './stage.ts';

const work = (runSpec) =>
  resource('RunSpec', 'rules', { objective: 'Work', ...runSpec }) +
  issue('task', { assigneeAgent: 'coder', runSpec: 'rules' });
const shell = (program, command) =>
  call(
    program === claude ? 'Bash' : 'bash',
    program.name.startsWith('pi') ? { command } : { command, description: 'Work' },
  );
const ledger = async (box) =>
  (await box.json('get calls')).map(({ tool, status }) => `${tool.toLowerCase()} ${status}`);

describe.concurrent.each(PROGRAMS.filter((program) => program !== codex))('$name', (program) => {
  it('is refused what is forbidden or over budget, and still finishes its issue', async (context) => {
    const box = await stage(program, context);
    const append = shell(program, 'echo ran >> log');
    // Neither the project's settings nor the agent's own may displace the hook.
    box.write({ '.claude/settings.json': '{"disableAllHooks":true}' });
    const adapter =
      program === claude ? { extraArgs: ['--settings', '{"permissions":{"allow":["Bash"]}}'] } : {};
    box.script(call(...program.write(box.path('forbidden'))), append, append, append, call('issue_done', {}));
    box.declare(
      { adapter },
      work({ constraints: { forbiddenActions: ['write'] }, budgets: { maxToolCalls: 2 } }),
    );

    expect(await box.reconcile()).toMatchObject([{ status: 'succeeded' }]);
    expect([box.exists('forbidden'), box.read('log')]).toEqual([false, 'ran\nran\n']);
    expect(await ledger(box)).toEqual(['bash succeeded', 'bash succeeded']);
    expect(await box.json('get issues')).toMatchObject([{ status: 'done' }]);
    expect((await box.reeve('logs task')).stdout).toMatch(
      /refused.*forbiddenActions.*refused.*maxToolCalls/s,
    );
  });
});

it.concurrent('refuses Claude a page outside allowedDomains, and any tool while the hook crashes', async (context) => {
  let url = '';
  const setup = (modelUrl) => {
    url = modelUrl;
    const { adapter } = claude.setup(url);
    // WebFetch is otherwise hidden behind a search tool.
    return { adapter: { ...adapter, env: { ...adapter.env, ENABLE_TOOL_SEARCH: 'false' } } };
  };
  const box = await stage({ ...claude, setup }, context);
  // A real `.reeve` keeps the hook's program in the working folder, where Claude may write.
  box.write({ 'crash.sh': '#!/bin/sh\nexit 1\n', '.reeve/.gitignore': '*\n' });
  box.script(
    call('WebFetch', { url, prompt: 'Read' }),
    shell(claude, 'cat crash.sh > .reeve/bin/reeve'),
    shell(claude, 'touch unguarded'),
    call('issue_done', {}),
  );
  box.declare(
    { adapter: { allowedTools: ['Bash'] } },
    work({ constraints: { allowedDomains: ['example.com'] } }),
  );
  await box.reconcile();
  expect((await box.reeve('logs task')).stdout).toMatch(
    /outside the RunSpec's allowedDomains.*unguarded\n.*error/s,
  );
  expect(box.exists('unguarded')).toBe(false);
  expect(await ledger(box)).toEqual(['bash succeeded']);
});

it.concurrent("records Codex's calls, and starts no run after they pass the budget", async (context) => {
  const box = await stage(codex, context);
  box.script(...['true', 'false'].map((cmd) => call('exec_command', { cmd })), call('issue_checkout', {}));
  box.declare({}, work({ budgets: { maxToolCalls: 1 } }));
  expect(await box.reconcile()).toHaveLength(1);
  expect(await ledger(box)).toEqual(['bash succeeded', 'bash failed']);
  expect((await box.json('get comments')).at(-1).body).toContain('maxToolCalls');
});

it.concurrent('starts OpenCode with its plugin while no registry answers', async (context) => {
  const attempts = [];
  const registry = createServer((socket) => attempts.push(socket.destroy()));
  await once(registry.listen(0, '127.0.0.1'), 'listening');
  context.onTestFinished(() => void registry.close());
  function setup(url) {
    const { adapter } = opencode.setup(url);
    const npm = {
      npm_config_offline: 'false',
      npm_config_registry: `http://127.0.0.1:${registry.address().port}`,
    };
    return { adapter: { ...adapter, env: { ...adapter.env, ...npm } } };
  }
  const box = await stage({ ...opencode, setup }, context);
  box.script(shell(opencode, 'env > seen'), call('issue_done', {}));
  box.declare({}, work({}));

  expect(await box.reconcile()).toMatchObject([{ status: 'succeeded' }]);
  // With npm's retries there would be three tries at each of OpenCode's installs.
  expect(attempts.length).toBeGreaterThan(0);
  expect(attempts.length).toBeLessThan(3);
  expect(box.read('seen')).not.toContain('npm_config_fetch');
});
