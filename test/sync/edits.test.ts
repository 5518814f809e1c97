import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { syncRevision } from '../../reconciler/stages/sync.ts';
import { hasErrors } from '../../specs/diagnostic.ts';
import { loadSpecs } from '../../specs/load.ts';
import { LastValid } from '../../src/git/last-valid.ts';
import { openSource } from '../../src/git/source.ts';
import { IN_MEMORY } from '../../state/libsql-driver.ts';
import { openStore } from '../../state/open.ts';
import { resources } from '../../state/tables/resources.ts';
import { treeOf } from '../specs/tree.ts';
import { agent, issue, resource, sandbox } from '../support/index.ts';

/** Syncs `source` into a store of its own, and tells all that came of it. */
async function syncer(source) {
  const store = await openStore(IN_MEMORY);
  onTestFinished(() => store.close());
  const events = [];
  store.onEvent(({ message }) => events.push(message));
  return async () => {
    const { applied, problem } = await syncRevision(
      { store, source, crashPoint() {} },
      { allowPrune: true, previous: null },
    );
    const rows = await store.read((db) => resources.select(db, 'ORDER BY seq'));
    const stored = rows.map(({ id, createdAt, archivedAt, ...row }) => ({
      ...row,
      live: archivedAt === null,
    }));
    return { applied, problem, stored, events: events.splice(0) };
  };
}

function asBuild(id) {
  vi.stubGlobal('REEVE_BUILD_ID', id);
  onTestFinished(() => vi.unstubAllGlobals());
}

const rarely = (value) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 2 }, value);
const name = fc.constantFrom('a', 'b', 'c');
const of = (kind, spec) =>
  fc.record({ kind: fc.constant(kind), name, spec, previousName: rarely(rarely(name)) });
const declaration = fc.oneof(
  {
    weight: 3,
    arbitrary: of(
      'Issue',
      fc.record({
        title: name,
        parent: rarely(name),
        blockedBy: rarely(fc.tuple(name)),
        assigneeAgent: rarely(name),
      }),
    ),
  },
  of(
    'Agent',
    fc.record({
      adapter: fc.record({ type: fc.constant('process'), command: name, cwd: rarely(name) }),
      tools: rarely(fc.constantFrom(['a'], ['a/x'], ['b/x'])),
    }),
  ),
  of('Tool', fc.constantFrom({ command: ['x'] }, { mcp: { command: ['x'] } }, {})),
  of('Fleet', fc.record({ agentDefaults: fc.record({ adapter: fc.record({ cwd: name }) }) })),
);
const edit = fc.record({
  how: fc.constantFrom('edit', 'edit', 'edit', 'edit', 'edit', 'add', 'move', 'remove'),
  file: fc.constantFrom('1.yaml', '2.yaml', '3.yaml'),
  declaration,
});

function edited(entries, { how, file, declaration }) {
  const isSame = ({ kind, name }) => kind === declaration.kind && name === declaration.name;
  const others = how === 'add' ? entries : entries.filter((each) => !isSame(each));
  if (how === 'remove') return others;
  return [...others, { ...declaration, file: (how === 'edit' && entries.find(isSame)?.file) || file }];
}

function filesOf(entries) {
  const files = {};
  for (const { file, kind, name, previousName, spec } of entries) {
    const document = { apiVersion: 'reeve/v1', kind, metadata: { name, previousName }, spec };
    files[file] = `${files[file] ?? ''}---\n${JSON.stringify(document)}\n`;
  }
  return files;
}

it('applies edits alone exactly as it applies the whole revision', async () => {
  asBuild('one');
  const lastValid = new LastValid(sandbox({ git: false }).dir, 'test');
  const seen = { shortcuts: 0, invalid: 0 };
  for (const history of fc.sample(fc.array(edit, { minLength: 70, maxLength: 70 }), {
    seed: 6,
    numRuns: 6,
  })) {
    const commits = [];
    const cache = new Map();
    const whole = {
      id: 'test',
      head: async () => `${commits.length - 1}`,
      load: (at) => loadSpecs(treeOf(commits[at]), cache),
    };
    const quick = {
      ...whole,
      async load(at) {
        const loaded = await whole.load(at);
        if (!hasErrors(loaded.diagnostics)) lastValid.note(at, loaded.resources);
        return loaded;
      },
      async loadEdits(from, to, earlier) {
        if (Object.keys(commits[from]).some((path) => !commits[to][path])) return null;
        const changed = Object.entries(commits[to]).filter(([path, text]) => commits[from][path] !== text);
        const found = await lastValid.loadEdits(from, to, earlier, async () =>
          treeOf(Object.fromEntries(changed)),
        );
        if (found) seen.shortcuts++;
        return found;
      },
    };
    const [syncWhole, syncQuick] = [await syncer(whole), await syncer(quick)];
    let valid = [];
    for (const each of history) {
      const next = edited(valid, each);
      commits.push(filesOf(next));
      const expected = await syncWhole();
      expect(await syncQuick(), JSON.stringify(commits.slice(-2))).toEqual(expected);
      if (expected.problem) seen.invalid++;
      else valid = next;
    }
  }
  expect(Math.min(seen.shortcuts, seen.invalid)).toBeGreaterThan(50);
});

it('reads only the changed files of a commit, unless it needs more', async () => {
  asBuild('one');
  const box = sandbox();
  box.write({ 'team/.reeve/.gitignore': '*' });
  const source = openSource({
    repoDir: box.path('team'),
    specsPath: 'specs',
    ref: 'HEAD',
    worktree: false,
    stateDir: box.path('team/.reeve'),
  });
  const load = vi.spyOn(source, 'load');
  const sync = await syncer(source);
  async function commit(files) {
    load.mockClear();
    box.commit(files);
    const { stored, problem } = await sync();
    const live = stored.filter((row) => row.live).map(({ file }) => file);
    return [load.mock.calls.length > 0 ? 'whole' : 'edits', problem?.diagnostics[0].code ?? live.join()];
  }
  const tool = (spec) => resource('Tool', 't', spec);
  const first = {
    'team/specs/a.yaml': agent('a', 'true', { tools: ['t/x'] }),
    'team/specs/t.yaml': tool({ mcp: { command: ['x'] } }),
  };
  expect(await commit(first)).toEqual(['whole', 'specs/a.yaml,specs/t.yaml']);
  const added = {
    'team/specs/é b.yaml': issue('b', { assigneeAgent: 'a' }),
    'team/other.yaml': '[',
    'specs/c.yaml': '[',
  };
  expect(await commit(added)).toEqual(['edits', 'specs/a.yaml,specs/t.yaml,specs/é b.yaml']);
  expect(await commit({ 'team/specs/t.yaml': tool({ command: ['x'] }) })).toEqual([
    'whole',
    'unknown-reference',
  ]);
  expect((await commit(first))[0]).toBe('edits');
  expect(await commit({ 'team/specs/é b.yaml': null })).toEqual(['whole', 'specs/a.yaml,specs/t.yaml']);
  asBuild('two');
  expect((await commit({}))[0]).toBe('whole');
});
