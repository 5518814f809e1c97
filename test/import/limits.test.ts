import { expect, it } from 'vitest';
import { importer } from './importer.ts';

const page = (...front) => `---\n${front.join('\n')}\n---\nLook.`;

it('carries over what limits a subagent, and approves nothing but its own narrow rules', async () => {
  const edits = ['Write', 'Edit', 'NotebookEdit'];
  const cases = [
    ['tools: Read Grep', { tools: ['Read', 'Grep'] }],
    ['tools:\n- Bash(*)\n- Write\n- mcp__docs__*', { tools: ['Bash', 'Write', 'mcp__docs__*'] }],
    ['description: Looks\nTools: Read', { tools: ['Read'] }],
    ['description: Looks\n  tools: Read', { tools: ['Read'] }],
    ['description: |\n  Tools: any that fit', {}],
    ['tools: []', { tools: [] }],
    ['tools:', { tools: [] }],
    ['tools: *', {}],
    ['tools: All tools', {}],
    ['allowed-tools: Read', { tools: ['Read'] }],
    ['disallowed-tools: Write, Bash(rm *)', { disallowedTools: ['Write', 'Bash(rm *)'] }],
    ['permissionMode: plan\ntools: Bash(make)', { tools: ['Bash'], disallowedTools: edits }],
    ['permissionMode: bypassPermissions', {}],
    ['maxTurns: "5"', { maxTurns: 5 }],
    ['mcpServers: { docs: { timeout: 5 } }', {}],
  ];
  const { run, spec } = importer(
    Object.fromEntries(cases.map(([front], n) => [`in/${n}.md`, page(`name: a${n}`, front)])),
  );
  await run();
  for (const [n, [front, adapter]] of cases.entries()) {
    expect(spec(`agents/a${n}`), front).toEqual({
      adapter: { type: 'claude_local', ...adapter },
      instructionsFile: `prompts/a${n}.md`,
    });
  }
});

it('pauses a subagent with a limit that it cannot keep, and says which', async () => {
  const fronts = [
    'tools: { write: false }',
    'tools: All tools except Write',
    'tools: Read (no Write)',
    'tools: Read, Bash(git log',
    'tools: Read, Edit(docs/**)',
    'tools: Agent(worker)',
    'disallowedTools: [Write, 7]',
    'maxTurns: a few',
    'permissionMode: careful',
    'isolation: worktree',
    'hooks:\n  PreToolUse:\n    - matcher: Bash',
  ];
  const { box, run, spec } = importer(
    Object.fromEntries(fronts.map((front, n) => [`in/${n}.md`, page(`name: a${n}`, front)])),
  );
  const { notes } = await run();
  for (const [n, front] of fronts.entries()) {
    expect(spec(`agents/a${n}`).paused, front).toBe(true);
    expect(notes).toContain(`a${n} is paused, since the limit ${front.split(':')[0]}`);
  }
  expect(box.read('out/specs/agents/a9.yaml')).toContain(
    '# Paused, since a limit was not carried over. isolation',
  );
});

it("converts a package's limits from text, and pauses an agent that would lose one", async () => {
  const lossy = {
    budget: { budgetMonthlyCents: 'a little' },
    turns: { adapter: { type: 'codex_local', config: { maxTurnsPerRun: 5 } } },
    asks: { adapter: { type: 'cursor', config: { mode: 'ask' } } },
    args: { adapter: { config: { extraArgs: ['--disallowedTools=Write', '--token=x'] } } },
    daily: { runtime: { heartbeat: { maxDailyRuns: 3 } } },
    ended: { status: 'terminated' },
  };
  const typed = {
    adapter: { config: { maxTurnsPerRun: '30', timeoutSec: '60', disallowedTools: 'Write' } },
    runtime: { heartbeat: { wakeOnAssignment: 'false', maxDailyRuns: 0, cooldownSec: 10 } },
    permissions: { canCreateAgents: false },
    budgetMonthlyCents: '2,550',
  };
  const agents = { ...lossy, typed };
  const routines = { daily: { triggers: [{ cronExpression: '0 9 * * *', enabled: 'false' }] } };
  const { run, spec } = importer({
    ...Object.fromEntries(Object.keys(agents).map((name) => [`in/agents/${name}/AGENTS.md`, ''])),
    'in/tasks/daily/TASK.md': '',
    'in/.paperclip.yaml': JSON.stringify({ agents, routines }),
  });
  await run();
  expect(spec('agents/typed')).toEqual({
    adapter: { type: 'claude_local', maxTurns: 30, timeoutSec: 60, disallowedTools: ['Write'] },
    heartbeat: { wakeOnAssignment: false },
    budget: { monthlyUsd: 25.5 },
  });
  expect(Object.keys(lossy).filter((name) => !spec(`agents/${name}`).paused)).toEqual([]);
  expect(spec('routines/daily').paused).toBe(true);
});

it("converts a RunSpec's limits from text", async () => {
  const { run, spec } = importer({
    'in/job.json': JSON.stringify({
      objective: 'Work',
      constraints: {
        forbidden_actions: ['delete, send email', 'pay_bill sign_up'],
        allowed_domains: 'a.example',
      },
      budgets: { max_cost_usd: '$2.50', max_tool_calls: '0' },
      stop_conditions: 'sent',
      artifacts: { expected_outputs: 'a.pdf, b.pdf' },
    }),
  });
  await run();
  expect(spec('runspecs/job')).toEqual({
    objective: 'Work',
    constraints: {
      forbiddenActions: ['delete', 'send email', 'pay_bill', 'sign_up'],
      allowedDomains: ['a.example'],
    },
    budgets: { maxCostUsd: 2.5, maxToolCalls: 0 },
    stopConditions: ['sent'],
    artifacts: { expectedOutputs: ['a.pdf', 'b.pdf'] },
  });
});

it.each([
  ['budgets.max_cost_usd', { budgets: { max_cost_usd: '2,50' } }],
  ['budgets.max_tokens', { budgets: { max_tokens: 9 } }],
  ['constraints.allow_network', { constraints: { allow_network: false } }],
  ['constraints', { constraints: ['send no email'] }],
  ['max_cost_usd', { max_cost_usd: 5 }],
])("imports nothing of a folder if a RunSpec's %s would be lost", async (path, limits) => {
  const { box, run } = importer({
    'in/a.md': page('name: a'),
    'in/job.json': JSON.stringify({ objective: 'Work', ...limits }),
  });
  await expect(run()).rejects.toThrow(`job.json: ${path}: `);
  expect(box.exists('out')).toBe(false);
});

it('takes only the agents from a collection, whatever its folders are called', async () => {
  const like = (name) => page(`name: ${name}`, 'description: Helps', 'model: haiku');
  const { run } = importer({
    'agents/plugins/a/agents/team/one.md': page('description: Helps'),
    'agents/plugins/a/agents/README.md': page('description: Our agents'),
    'agents/plugins/a/commands/agents/spawn.md': like('spawn'),
    'agents/plugins/a/skills/pdf/references/forms.md': like('forms'),
    'agents/plugins/a/output-styles/brief.md': like('brief'),
    'agents/plugins/commands/.claude-plugin/plugin.json': '{}',
    'agents/plugins/commands/agents/two.md': like('two'),
    'agents/pdf/SKILL.md': like('pdf'),
    'agents/pdf/notes.md': like('notes'),
    'agents/docs/guide.md': page('name: guide', 'description: How to'),
    'agents/loose/deploy.md': page('name: deploy', 'argument-hint: "[env]"'),
    'agents/loose/three.md': like('three'),
  });
  const { names, notes } = await run('agents');
  expect(names.sort()).toEqual(['one', 'three', 'two']);
  expect(notes).toContain('skipped: it is a slash command');
  await expect(run('agents/plugins/a/commands')).rejects.toThrow('it is a slash command');
  expect((await run('agents/docs/guide.md')).names).toEqual(['guide']);
});
