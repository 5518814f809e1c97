import { expect, it } from 'vitest';
import { DEFAULT_FLEET } from '../../specs/defaults.ts';
import { loadSpecs } from '../../specs/load.ts';
import { isSpecFile } from '../../specs/spec-file.ts';
import { renderTemplate } from '../../specs/template.ts';
import { agent, doc, issue, load, places, treeOf } from './tree.ts';

const clean = issue('a', 'description: |', '  café', '  two');
const json = {
  spec: { description: 'café\ntwo\n', parent: null, priority: 'medium', title: 'Work' },
  metadata: { name: 'a' },
  kind: 'Issue',
  apiVersion: 'reeve/v1',
};

it.each([
  ['a byte-order mark', `\ufeff${clean}`],
  ['CRLF', clean.replaceAll('\n', '\r\n')],
  ['UTF-16LE', Buffer.from(`\ufeff${clean}`, 'utf16le')],
  ['UTF-16BE without a mark', Buffer.from(clean, 'utf16le').swap16()],
  ['empty documents', `---\n---\n# note\n---\n${clean}---\n`],
  ['an empty field', `${clean}  parent:\n`],
  ['tab-indented JSON in another order', JSON.stringify(json, null, '\t')],
])('reads %s like a clean file', async (_, content) => {
  const loaded = await loadSpecs(treeOf({ 'é b.YAML': content, 'c.yml': '# only a comment', 'd.yml': '' }));
  expect(loaded.diagnostics).toEqual([]);
  expect(loaded.resources.map(({ hash }) => hash)).toEqual([(await load(clean)).resources[0].hash]);
});

it('knows spec files by their ending, in any case', () => {
  expect(['é b.YAML', 'a.yml', 'a.json', 'a.yaml~'].map(isSpecFile)).toEqual([true, true, true, false]);
});

it('locates invalid UTF-8', async () => {
  const loaded = await loadSpecs(treeOf({ 'a.yaml': Buffer.from(clean, 'latin1') }));
  expect(places(loaded)).toEqual(['7:8 invalid-encoding']);
});

it('hashes the set of blockers, not their order', async () => {
  const hash = async (list) => (await load(issue('a', `blockedBy: ${list}`))).resources[0].hash;
  expect(await hash('[b, c]')).toBe(await hash('[c, b]'));
  expect(await hash('[b, c]')).not.toBe(await hash('[b]'));
});

it('takes text as typed, through merges too', async () => {
  const { resources } = await load(
    agent('2024', '  args: [1.10, 1234e56, True]', '  env: { <<: { V: 1.0 }, N: 012 }'),
  );
  const adapter = { args: ['1.10', '1234e56', 'True'], env: { V: '1.0', N: '012' } };
  expect(resources).toMatchObject([{ name: '2024', spec: { adapter, completion: 'exit' } }]);
});

it('gives an empty Fleet the defaults', async () => {
  expect((await load(doc('Fleet', 'f'))).resources[0].spec).toEqual(DEFAULT_FLEET);
});

it("puts the Fleet's defaults under what an agent wrote, even where that equals the built-in default", async () => {
  const defaults =
    'agentDefaults: { autoRecover: false, adapter: { timeoutSec: 5, graceSec: 1, env: { A: a, B: b } } }';
  const own = agent('a', '  timeoutSec: 1800', '  env: { B: own }');
  const [merged] = (await load(own, doc('Fleet', 'f', defaults))).resources;
  const adapter = { timeoutSec: 1800, graceSec: 1, env: { A: 'a', B: 'own' } };
  expect(merged.spec).toMatchObject({ autoRecover: false, adapter });
  expect(merged.hash).not.toBe((await load(own)).resources[0].hash);
});

it('reads a cached file again only to locate a fault in it', async () => {
  const stored = new Map();
  const cache = {
    get: (id) => stored.get(id) && JSON.parse(stored.get(id)),
    set: (id, parsed) => stored.set(id, JSON.stringify(parsed)),
  };
  const files = { 'a.yaml': agent('a'), 'b.yaml': issue('b', 'assigneeAgent: a') };
  const cold = await loadSpecs(treeOf(files), cache);
  const warm = treeOf(files);
  expect(await loadSpecs(warm, cache)).toEqual(cold);
  expect(warm.reads).toEqual([]);
  const moved = await loadSpecs(treeOf({ 'moved.yaml': files['b.yaml'] }), cache);
  expect(moved.diagnostics).toMatchObject([{ file: 'moved.yaml', line: 6, column: 18 }]);
});

it('never expands a value as a template', () => {
  const values = { issue: { title: '{{agent.name}} $&' }, agent: { name: 'x' } };
  expect(renderTemplate('{{ issue.title }} \\{{job.id}}', values)).toBe('{{agent.name}} $& {{job.id}}');
});
