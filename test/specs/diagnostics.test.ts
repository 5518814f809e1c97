import { expect, it } from 'vitest';
import { loadSpecs } from '../../specs/load.ts';
import { renderDiagnostic } from '../../specs/render-diagnostic.ts';
import { agent, doc, issue, load, places, treeOf } from './tree.ts';

const routine = (...spec) => doc('Routine', 'r', ...spec, 'issue: { title: x }');
const runSpec = (...spec) => doc('RunSpec', 'r', 'objective: x', ...spec);
const renamed = (name) => issue(`${name}, previousName: old`);

it.each([
  ['6:1 tab-indentation', 'spaces', `${issue('a')}\tpriority: low\n`],
  ['6:3 duplicate-key', 'line 5', issue('a', 'title: Again')],
  ['6:1 merge-conflict', 'conflict', `${issue('a')}<<<<<<< HEAD\n=======\n>>>>>>> topic\n`],
  ['5:18 cut-by-comment', 'read as "Fix bug"', doc('Issue', 'a', 'title: Fix bug #12')],
  ['8:3 legacy-field', 'instructionsFile', agent('a', 'bootstrapPromptTemplate: Hello')],
  ['5:10 needs-quotes', 'quotes', doc('Issue', 'a', 'title: a: b: c')],
  ['5:10 needs-quotes', 'quotes', doc('Issue', 'a', 'title: [WIP] thing')],
  ['8:19 needs-quotes', 'quotes', agent('a', 'promptTemplate: {{ agent.name }}')],
  ['5:9 needs-quotes', 'quotes', routine('cron: @daily')],
  ['5:9 needs-quotes', 'quotes', routine('cron: */5 * * * *')],
  ['6:5 yaml-syntax', 'indented', issue('a', '  priority: low')],
  ['1:1 yaml-syntax', 'code fence', `\`\`\`yaml\n${issue('a')}\`\`\`\n`],
  ['1:1 yaml-syntax', 'delete the comment', '// exported\n{\n  "kind": "Issue"\n}\n'],
  ['1:12 yaml-syntax', 'no-break space', issue('a').replace(': ', ':\u00a0')],
  ['6:16 invalid-alias', 'no anchor', issue('a', 'description: *nope')],
  ['6:18 invalid-alias', 'own anchor', issue('a', 'blockedBy: &x [*x]')],
  ['6:16 unknown-tag', 'fromEnv', issue('a', 'description: !secret x')],
  ['5:3 unknown-field', 'did you mean "title"', doc('Issue', 'a', 'titel: x')],
  ['8:3 unknown-field', 'belongs in spec.adapter', agent('a', 'timeoutSec: 5')],
  ['5:3 missing-field', 'spec.title', doc('Issue', 'a', 'title:')],
  ['6:11 invalid-value', 'did you mean "in_review"', issue('a', 'status: in-review')],
  ['5:20 invalid-value', 'did you mean "process"', doc('Agent', 'a', 'adapter: { type: proces }')],
  ['8:11 wrong-type', 'true or false', agent('a', 'paused: yes')],
  ['8:17 invalid-value', 'at most 2073600', agent('a', '  timeoutSec: 2073601')],
  ['8:12 invalid-value', 'REEVE_', agent('a', '  env: { REEVE_X: y }')],
  ['8:17 unknown-field', 'fromEnv', agent('a', '  env: { X: { fromenv: Y } }')],
  ['8:22 unknown-variable', 'issue.title', agent('a', 'promptTemplate: "{{issue.titel}}"')],
  ['3:19 invalid-value', 'letter or digit', issue('../a')],
  ['3:19 invalid-value', '128 characters', issue('a'.repeat(129))],
  ['2:7 unknown-kind', '"Issue"', doc('issue', 'a')],
  ['1:1 not-a-resource', 'specs folder', 'services: {}\n'],
  ['5:9 invalid-value', '5 fields', routine('cron: "* * *"')],
  ['5:3 invalid-value', 'cron, webhook or both', routine()],
  ['5:9 invalid-value', 'random', routine('cron: H * * * *')],
  ['6:13 invalid-value', 'Europe/Paris', routine('cron: 0 2 * * THU', 'timezone: Europe/Pari')],
  ['6:11 invalid-value', 'exactly one', runSpec('steps: [{ name: a, run: [sh], prompt: x }]')],
  ['6:23 duplicate-name', '"a"', runSpec('stopConditions: [a, a]')],
  ['6:34 invalid-value', 'workspace', runSpec('artifacts: { expectedOutputs: [a/../../b] }')],
  ['6:11 parent-cycle', 'a -> a', issue('a', 'parent: a')],
  [
    '13:15 blocker-cycle',
    'b -> a -> b',
    `${issue('a', 'blockedBy: [b]')}---\n${issue('b', 'blockedBy: [a]')}`,
  ],
  ['7:7 multiple-fleets', 'a.yaml:1', `${doc('Fleet', 'a')}---\n${doc('Fleet', 'b')}`],
  ['3:36 invalid-rename', 'still declared', `${renamed('a')}---\n${issue('old')}`],
  ['9:36 invalid-rename', 'a.yaml:1', `${renamed('a')}---\n${renamed('b')}`],
])('reports %s, saying %s', async (place, words, text) => {
  const loaded = await load(text);
  expect(places(loaded)).toEqual([place]);
  expect(`${loaded.diagnostics[0].message} ${loaded.diagnostics[0].hint}`).toContain(words);
});

it('reports every problem at once, and none that only follows from another', async () => {
  const loaded = await loadSpecs(
    treeOf({
      'c.yaml': issue(
        'c',
        'assigneeAgent: bad',
        'assigneeUser: me',
        'priority: []',
        'blockedBy: [torn, gone]',
      ),
      'b.yaml': issue('torn', 'description: @x'),
      'a.yaml': agent('bad', 'colour: red'),
    }),
  );
  expect(loaded.diagnostics.map(({ file, line, code }) => `${file}:${line} ${code}`)).toEqual([
    'a.yaml:8 unknown-field',
    'b.yaml:6 needs-quotes',
    'c.yaml:7 two-assignees',
    'c.yaml:8 invalid-value',
    'c.yaml:9 unknown-reference',
  ]);
});

it('names both places of a duplicate', async () => {
  const { diagnostics } = await loadSpecs(treeOf({ 'a.yaml': issue('x'), 'b.yaml': issue('x') }));
  expect(diagnostics).toMatchObject([
    { file: 'b.yaml', line: 3, message: expect.stringContaining('a.yaml:1') },
  ]);
});

it('underlines the fault and suggests the remedy', async () => {
  const { diagnostics } = await load(issue('a', 'assigneeAgent: bulder'), agent('builder'));
  expect(renderDiagnostic(diagnostics[0]).split('\n')).toEqual([
    'a.yaml:6:18 error: no agent named "bulder"',
    '  6 |   assigneeAgent: bulder',
    '    |                  ^^^^^^ did you mean "builder"?',
  ]);
});

it('shows a window of a long line, with control characters escaped', async () => {
  const { diagnostics } = await load(agent('a', `promptTemplate: ${'x'.repeat(5000)}\u001b\u202e {{no}}`));
  const [, source, underline] = renderDiagnostic(diagnostics[0]).split('\n');
  expect(source).toMatch(/^ {2}8 \| …x{1,40}\\x1b\\u202e \{\{no\}\}$/);
  expect(underline.indexOf('^')).toBe(source.indexOf('no'));
});
