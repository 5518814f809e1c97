import { readdirSync, symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { agent } from '../support/index.ts';
import { importer } from './importer.ts';

const REVIEWER = `---
name: reviewer
description: Use it after a change. Examples: <example>
Context: a fix for bug #12 is ready
user: "look at it"
</example>
tools: Read, Bash(git log --format=%h,%s), Grep
disallowedTools: [Write]
model: sonnet
color: blue
---

Review {{anything}} with care.
`;

it.each([
  ['UTF-8', REVIEWER],
  ['colour', REVIEWER.replace(/^(---|tools:|disallowedTools.*|model.*)/gm, '\x1b[1;32m$1\x1b[0m')],
  ['UTF-16 with CRLF', Buffer.from(`\ufeff${REVIEWER.replaceAll('\n', '\r\n')}`, 'utf16le')],
])('imports a subagent whose front matter is not YAML, in %s', async (_, content) => {
  const { box, run, spec } = importer({ 'in/a.md': content, 'in/README.md': '# Agents' });
  const { notes } = await run();
  expect(spec('agents/reviewer')).toEqual({
    adapter: {
      type: 'claude_local',
      model: 'sonnet',
      tools: ['Read', 'Bash', 'Grep'],
      allowedTools: ['Bash(git log --format=%h,%s)'],
      disallowedTools: ['Write'],
    },
    instructionsFile: 'prompts/reviewer.md',
  });
  expect(box.read('out/prompts/reviewer.md')).toBe('Review {{anything}} with care.\n');
  expect(box.read('out/specs/agents/reviewer.yaml')).toContain('# Context: a fix for bug #12 is ready\n');
  expect(notes).toMatch(/skipped: it has no front matter.*not carried over: color$/s);
});

it('says that front matter repeats a key', async () => {
  const { run, spec } = importer({ 'in/a.md': '---\nname: a\ntools: Read\ntools: Bash\n---\nLook.' });
  expect((await run()).notes).toContain('tools is given more than once');
  expect(spec('agents/a')).toMatchObject({ adapter: { tools: ['Bash'] }, paused: true });
});

it('imports a company package without its secrets', async () => {
  const token = `ghp_${'a1'.repeat(18)}`;
  const { box, run, spec } = importer({
    'in/agents/lead/AGENTS.md': `---\nname: Team Lead\nreportsTo: board\n---\nLog in with swordfish-77 or ${token}.`,
    'in/agents/odd/AGENTS.md': 'No front matter.',
    'in/tasks/weekly/TASK.md': '---\nname: Weekly: plan\nassignee: lead\nrecurring: true\n---\nPlan.',
    'in/tasks/vague/TASK.md': '---\nname: Vague\nassignee: lead\nrecurring: true\n---\n',
    'in/projects/site/tasks/fix/TASK.md': '---\nname: Fix bug #12\nassignee: ghost\npriority: urgent\n---\n',
    'in/skills/review/SKILL.md': '---\nname: review\n---\n',
    'in/.paperclip.yaml': `
      agents:
        lead:
          adapter:
            type: codex_local
            config: { timeoutSec: 60, extraArgs: [--token, hunter2], dangerouslySkipPermissions: true, env: { DB: hunter2 } }
          inputs: { env: { LOGIN: { kind: secret, default: swordfish-77 }, MODE: { kind: plain, default: fast } } }
          runtime: { heartbeat: { intervalSec: 300, wakeOnDemand: false } }
          budgetMonthlyCents: 2550
        odd: { adapter: { type: abacus }, budgetMonthlyCents: 0 }
      routines:
        weekly:
          concurrencyPolicy: skip_if_active
          triggers: [{ kind: schedule, cronExpression: 0 9 * * 1, timezone: Europe/Oslo }]
        vague: { triggers: [{ cronExpression: 0 9 * * 1, timezone: Mars/Base }] }`,
  });
  const { written, notes } = await run();
  expect(spec('agents/lead')).toEqual({
    adapter: {
      type: 'codex_local',
      timeoutSec: 60,
      env: { LOGIN: { fromEnv: 'LOGIN' }, MODE: 'fast', DB: { fromEnv: 'DB' } },
    },
    heartbeat: { intervalSec: 300, wakeOnOnDemand: false },
    budget: { monthlyUsd: 25.5 },
    instructionsFile: 'prompts/lead.md',
  });
  expect(spec('agents/odd')).toEqual({
    adapter: { type: 'claude_local' },
    paused: true,
    instructionsFile: 'prompts/odd.md',
  });
  expect(spec('routines/weekly')).toEqual({
    cron: '0 9 * * 1',
    timezone: 'Europe/Oslo',
    overlap: 'skip',
    issue: { title: 'Weekly: plan', assigneeAgent: 'lead', description: 'Plan.' },
  });
  expect([spec('issues/fix'), spec('issues/vague').status]).toEqual([{ title: 'Fix bug #12' }, 'backlog']);
  expect(written.map(box.read).join() + notes).not.toMatch(/swordfish|hunter2|ghp_/);
  for (const loss of [
    'reportsTo',
    'dangerously',
    'extraArgs',
    'ghost',
    'priority',
    'timezone',
    'abacus',
    'skills/',
  ])
    expect(notes).toContain(loss);
});

it('imports RunSpec JSON at the command line, ready to validate', async () => {
  const { box, spec } = importer({
    'digest.json': JSON.stringify({
      objective: 'Mail a digest',
      budgets: { max_steps: 7, max_tokens: -1, max_tool_calls: -1 },
      stop_conditions: ['digest_sent', 'file saved'],
      artifacts: { workspace_dir: 'work/job_<id>/', expected_outputs: ['digest.pdf'] },
    }),
  });
  const { stdout } = await box.reeve('import digest.json --out out');
  expect(stdout).toMatch(/budgets.max_tokens is left out.*budgets.max_tool_calls is left out/s);
  expect(spec('runspecs/digest')).toEqual({
    objective: 'Mail a digest',
    budgets: { maxSteps: 7 },
    stopConditions: ['digest_sent', 'file-saved'],
    artifacts: { workspaceDir: 'work', expectedOutputs: ['digest.pdf'] },
  });
  expect(await box.reeve('validate --repo out')).toMatchObject({ code: 0 });
});

it('stays inside its folder whatever the names, and overwrites nothing', async () => {
  const named = (name) => `---\nname: ${name}\n---\n`;
  const { box, run } = importer({
    'in/a.md': named('../../up'),
    'in/b.md': named('UP'),
    'in/c.md': named('審査'),
  });
  box.write({ 'out/specs/mine.yaml': agent('up', 'true'), 'elsewhere/.keep': '' });
  await expect(run()).rejects.toThrow('would not validate');
  box.write({ 'out/specs/mine.yaml': null });
  symlinkSync(box.path('elsewhere'), box.path('out/specs/agents'));
  await expect(run()).rejects.toThrow('is a file or a link');
  box.write({ 'out/specs': null });
  box.write({ 'out/specs/agents/c.yaml': 'mine' });
  await expect(run()).rejects.toThrow('c.yaml exists');
  expect(readdirSync(box.path('out/specs/agents'))).toEqual(['c.yaml']);
  box.write({ 'out/specs/agents/c.yaml': null });
  await run();
  expect(readdirSync(box.path('out/specs/agents')).sort()).toEqual(['UP-2.yaml', 'c.yaml', 'up.yaml']);
});
