import { expect, it } from 'vitest';
import { loadSpecs } from '../../specs/load.ts';
import { renderPlan } from '../../src/cli/render/plan.ts';
import { renderPlanMarkdown } from '../../src/cli/render/plan-markdown.ts';
import { commitBaseline, makePlan } from '../../src/views/plan/plan.ts';
import { IN_MEMORY } from '../../state/libsql-driver.ts';
import { openStore } from '../../state/open.ts';
import { treeOf } from '../specs/tree.ts';
import { agent, issue, resource } from '../support/index.ts';

async function planOf(before, after) {
  const texts = { before, after };
  const source = {
    id: 'test',
    head: async () => 'after',
    load: (name) => loadSpecs(treeOf({ 'a.yaml': texts[name] })),
  };
  const store = await openStore(IN_MEMORY);
  try {
    return await makePlan(source, await commitBaseline(store, source, 'before'));
  } finally {
    await store.close();
  }
}

async function calledOut(before, after) {
  const { error, widenings } = await planOf(before, after);
  expect(error).toBeNull();
  return widenings.map(({ name, path }) => `${name} ${path.replace('spec.', '')}`).sort();
}

const tool = (spec = {}) => resource('Tool', 't', { command: ['send'], ...spec });
const model = (name, type, adapter, spec = {}) =>
  resource('Agent', name, { adapter: { type, ...adapter }, ...spec });
const runSpec = (spec) => resource('RunSpec', 'r', { objective: 'Work', ...spec });

it('calls out a new Project and a loosened one, and not a tightened one', async () => {
  const project = (spec) => resource('Project', 'p', { repo: '../app', ...spec });
  const tight = project({ protectedPaths: ['ci/**'], timeoutSec: 60 });
  const loose = project({ reviewers: ['guest'], pollSec: 5 });
  expect(await calledOut(tool(), tool() + project({ setup: [['make']], token: { fromEnv: 'T' } }))).toEqual([
    'p repo',
    'p setup',
    'p token.fromEnv',
  ]);
  expect(await calledOut(tight, loose)).toEqual(['p protectedPaths', 'p reviewers', 'p timeoutSec']);
  expect(await calledOut(loose, tight)).toEqual([]);
  expect(await calledOut(project({ checks: [['test']] }), project({ base: 'live' }))).toEqual([
    'p base',
    'p checks',
  ]);
});

it('calls out each loosened limit, and none when they are tightened again', async () => {
  const tight =
    tool({ approval: 'required', sideEffect: 'external' }) +
    model('a', 'claude_local', { allowedTools: ['Read'] }, { budget: { monthlyUsd: 5 } }) +
    model('b', 'codex_local', { sandbox: 'read-only' }) +
    runSpec({
      constraints: { allowedDomains: ['a.example'], forbiddenActions: ['t'] },
      budgets: { maxCostUsd: 1 },
    }) +
    resource('Fleet', 'f', { maxConcurrentRuns: 2, budget: { monthlyUsd: 9 } });
  const loose =
    tool({ sideEffect: 'read_only' }) +
    model(
      'a',
      'claude_local',
      { allowedTools: ['Read', 'Bash'], bypassPermissions: true, timeoutSec: 0 },
      { tools: ['t'] },
    ) +
    model('b', 'codex_local', {}) +
    runSpec({ budgets: { maxRuns: 99 } });
  expect(await calledOut(tight, loose)).toEqual([
    'a adapter.allowedTools',
    'a adapter.bypassPermissions',
    'a adapter.timeoutSec',
    'a budget.monthlyUsd',
    'a tools',
    'b adapter.sandbox',
    'f budget.monthlyUsd',
    'f maxConcurrentRuns',
    'r budgets.maxCostUsd',
    'r budgets.maxRuns',
    'r constraints.allowedDomains',
    'r constraints.forbiddenActions',
    't approval',
    't sideEffect',
  ]);
  expect(await calledOut(loose, tight)).toEqual([]);
});

it('calls out each loosening of isolation, and no tightening', async () => {
  const pairs = [
    [{}, false, 'isolation'],
    [{ network: ['a.example'], write: ['/srv'] }, undefined, 'isolation'],
    [{}, { network: ['a.example'] }, 'isolation.network'],
    [{ network: ['a.b.example'] }, { network: ['*.b.example'] }, 'isolation.network'],
    [{ network: ['*.b.example'] }, { network: ['*.example'] }, 'isolation.network'],
    [{ network: ['a.example:443'] }, { network: ['a.example'] }, 'isolation.network'],
    [{ network: ['a.example'] }, { network: ['a.example', 'a.example:22'] }, 'isolation.network'],
    [{ read: ['/srv/a'] }, { read: ['/srv/a/..'] }, 'isolation.read'],
    [{ read: ['/srv'] }, { write: ['/srv'] }, 'isolation.write'],
    [{ read: ['/'] }, { read: ['/', '~/.ssh'] }, 'isolation.read'],
    [{ read: ['/home'] }, { read: ['/home', '/home/me'] }, 'isolation.read'],
    [{ read: ['/srv/kept'], write: ['/srv'] }, { write: ['/srv'] }, 'isolation.read'],
  ];
  const fleet = (side) => pairs.map((pair, n) => agent(`a${n}`, 'true', { isolation: pair[side] })).join('');
  expect(await calledOut(fleet(0), fleet(1))).toEqual(pairs.map(([, , path], n) => `a${n} ${path}`).sort());
  expect(await calledOut(fleet(1), fleet(0))).toEqual([]);
});

it('calls out isolation that is lost by a default, and a new agent that alone has none', async () => {
  const fleet = (isolation?) => resource('Fleet', 'f', { agentDefaults: { isolation } }) + agent('a', 'true');
  const [tight, wide] = [fleet({}), fleet({ network: ['a.example'] })];
  expect(await calledOut(tight, fleet())).toEqual(['a isolation', 'f agentDefaults.isolation']);
  expect(await calledOut(tight, wide)).toEqual(['a isolation.network', 'f agentDefaults.isolation.network']);
  expect(await calledOut(fleet(), wide)).toEqual([]);

  const ofNew = async (others, isolation?) =>
    (await planOf(others, others + agent('b', 'true', { isolation }))).widenings
      .filter(({ path }) => path.includes('isolation'))
      .map(({ effect }) => effect);
  expect(await ofNew(tight, false)).toEqual(['is not isolated, though other agents are']);
  expect(await ofNew(tight, { read: ['/srv'] })).toEqual(['may read more files']);
  expect([await ofNew(tight), await ofNew(fleet())]).toEqual([[], []]);
});

it("calls out each loosening of Claude's tools, and no tightening", async () => {
  const fleet = (...limits) => limits.map((each, n) => model(`a${n}`, 'claude_local', each)).join('');
  const tight = fleet(
    { tools: ['Read'] },
    { tools: ['Read'] },
    { tools: [] },
    { disallowedTools: ['Write'] },
  );
  const loose = fleet({ tools: ['Read', 'Write'] }, {}, {}, {});
  expect(await calledOut(tight, loose)).toEqual([
    'a0 adapter.tools',
    'a1 adapter.tools',
    'a2 adapter.tools',
    'a3 adapter.disallowedTools',
  ]);
  expect(await calledOut(loose, tight)).toEqual([]);
});

it('calls out commands and secrets, also through the Fleet, a step or a new agent', async () => {
  const build = { name: 'build', run: ['make'] };
  const before =
    agent('a', 'true') +
    agent('b', 'true') +
    tool() +
    runSpec({ steps: [build] }) +
    issue('i', { runSpec: 'r' });
  const after =
    agent('a', 'false') +
    agent('b', 'true', { promptTemplate: 'Hello' }) +
    model('c', 'process', { command: 'new', env: { KEY: '' } }) +
    tool({ command: ['other'] }) +
    runSpec({ steps: [{ name: 'first', run: ['curl'] }, build, { name: 'mail', tool: 't' }] }) +
    issue('i') +
    resource('Fleet', 'f', { agentDefaults: { adapter: { env: { KEY: { fromEnv: 'DEPLOY' } } } } });
  expect(await calledOut(before, after)).toEqual([
    'a adapter.args',
    'a adapter.env.KEY.fromEnv',
    'b adapter.env.KEY.fromEnv',
    'c adapter.command',
    'c adapter.env.KEY',
    'c adapter.type',
    'f agentDefaults.adapter.env.KEY.fromEnv',
    'i runSpec',
    'r steps.first.run',
    'r steps.mail.tool',
    't command',
  ]);
});

it('states as conditions what only a store could tell', async () => {
  const agents = agent('a', 'true') + agent('b', 'true');
  const plan = await planOf(
    agents + runSpec({}) + issue('moved', { assigneeAgent: 'a' }) + issue('gone'),
    agents + runSpec({ objective: 'Other' }) + issue('moved', { assigneeAgent: 'b' }),
  );
  expect(plan.conditions).toEqual([
    expect.stringMatching(/^If a job has started with RunSpec r, it keeps/),
    expect.stringMatching(/^If issue moved has a live run, that run is stopped/),
    expect.stringMatching(/^If issue gone has a live run, that run is stopped/),
  ]);
  expect(renderPlan(plan)).toMatch(
    /If no issue has run yet[\s\S]*wake of b for moved[\s\S]*If work is under way/,
  );
});

it('shows that a secret changed, and neither value', async () => {
  const holding = (secret) =>
    agent('a', `login --password=${secret}`, { adapter: { env: { API_TOKEN: secret } } }) +
    issue('i', { title: `Use https://me:${secret}@host`, assigneeAgent: 'a' });
  const plan = await planOf(holding('hunter22'), holding('hunter33'));
  expect(renderPlan(plan)).toContain('spec.adapter.env.API_TOKEN: "(hidden)" -> "(hidden)"');
  expect(JSON.stringify(plan)).not.toContain('hunter');
});

it('keeps hostile text in code blocks, and a huge plan within a comment', async () => {
  const hostile = '@everyone\n```\n`````\n</details><img src=x> [a](b) #1';
  const all = (text) =>
    Array.from({ length: 80 }, (_, n) => agent(`a${n}`, text, { promptTemplate: text })).join('');
  const markdown = renderPlanMarkdown(await planOf(all('true'), all(`${hostile}${'語'.repeat(500)}`)));
  expect(Buffer.byteLength(markdown)).toBeLessThan(65_536);
  expect(markdown).toContain('@everyone');
  const outside = markdown.replace(/^(`{3,})\w+\n[\s\S]*?^ {0,3}\1`* *$/gm, '');
  expect(outside).not.toMatch(/@|<img|語|```/);
  expect(outside).toMatch(/80 changes[\s\S]*#### Widens[\s\S]*\d+ more did not fit[\s\S]*#### Changes/);
});

it('plans the repair of an invalid base, with a warning and everything as new', async () => {
  const plan = await planOf(`${agent('dev', 'true')}\n---\nbroken: [`, agent('dev', 'true'));
  expect(plan).toMatchObject({ error: null, base: null, changes: [{ action: 'create', name: 'dev' }] });
  expect(plan.widenings).not.toEqual([]);
  for (const text of [renderPlan(plan), renderPlanMarkdown(plan)])
    expect(text).toMatch(/a\.yaml:\d+:\d+.*warning.*the base, before, is invalid here/);
});
