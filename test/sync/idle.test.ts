import { expect, it, vi } from 'vitest';
import { Connection } from '../../state/libsql-connection.ts';
import { agent, built, issue, resource, sandbox } from '../support/index.ts';
import { fleet } from './fleet.ts';

const SPECS =
  agent('worker', 'true') +
  agent('failing', 'false') +
  issue('a', { assigneeAgent: 'worker' }) +
  issue('b', { assigneeAgent: 'worker', blockedBy: ['a'], parent: 'c' }) +
  issue('c', { assigneeAgent: 'failing' }) +
  resource('Routine', 'leap-day', { cron: '0 0 29 2 *', issue: { title: 'Leap', assigneeAgent: 'worker' } });

const SPY = `const fs = require('node:fs');
const { readFileSync } = fs;
const files = [];
const chunks = [];
const vm = require('node:vm');
vm.Script = new Proxy(vm.Script, { construct: (Script, args) => (chunks.push(args[0]), new Script(...args)) });
fs.readFileSync = (file, ...rest) => (files.push(String(file)), readFileSync(file, ...rest));
process.on('exit', () => fs.writeFileSync('loaded.json', JSON.stringify({ files, chunks, builtIn: process.moduleLoadList })));`;

it('is silent, starts no git and loads no heavy package when there is nothing to do', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': SPECS, 'spy.cjs': SPY });
  await box.reeve('reconcile --once');
  const args = ['--require', './spy.cjs', built('reconcile.js'), '--once'];
  const idle = await box.spawn(process.execPath, args, { env: { PATH: '/nowhere' } }).exited;
  expect(idle).toEqual({ code: 0, stdout: '', stderr: '' });

  const { files, chunks, builtIn } = JSON.parse(box.read('loaded.json'));
  const packages = [...chunks, ...files].flatMap((text) => text.match(/(?<=node_modules\/)[@\w-]+/g) ?? []);
  const ofLibsql = /libsql|neon-rs|detect-libc/;
  expect([...new Set(packages)].filter((name) => !ofLibsql.test(name))).toEqual(['commander']);
  // The bundler leaves no path in a package that is an ES module, so those are known by a name of theirs.
  expect(['ZodType', 'YAMLMap'].filter((name) => chunks.some((text) => text.includes(name)))).toEqual([]);
  // Of the work on projects there are only a few rules, and the class that would load the rest.
  const ofProjects = ['ProjectService', 'ProjectRepository', 'ForgeError', 'reeve:pull-request'];
  expect(ofProjects.filter((name) => chunks.some((text) => text.includes(name)))).toEqual(['ProjectService']);
  expect(
    builtIn.filter((name) => /^NativeModule (https?|crypto|zlib|net|child_process)$/.test(name)),
  ).toEqual([]);
});

it('reads no history in any pass that applies no revision', async () => {
  const team = await fleet();
  await team.pass(SPECS);
  const spies = [vi.spyOn(Connection.prototype, 'all'), vi.spyOn(Connection.prototype, 'run')];
  await team.once();
  await team.once();
  const statements = new Map(spies.flatMap((spy) => spy.mock.calls));
  vi.restoreAllMocks();
  expect(statements.size).toBeGreaterThan(30);

  const planner = new Connection(team.path('.reeve/reeve.db'));
  const partial = planner.all(
    "SELECT name FROM sqlite_master WHERE type = 'index' AND (sql LIKE '%WHERE%status%' OR sql LIKE '%WHERE request IS NOT NULL')",
  );
  // Besides the indexes of live rows: one row an agent or Routine, and what a query has already narrowed.
  const bounded = new Set([
    ...partial.map(({ name }) => name),
    'a',
    't',
    'touched',
    'affected',
    'head',
    'CONSTANT',
  ]);
  const scans = [...statements].flatMap(([sql, args]) =>
    planner
      .all(`EXPLAIN QUERY PLAN ${sql}`, args)
      .filter(
        ({ detail }) =>
          /^SCAN|AUTOMATIC/.test(detail) && !detail.split(' ').some((word) => bounded.has(word)),
      )
      .map(({ detail }) => `${detail}: ${sql}`),
  );
  planner.close();
  expect(scans).toEqual([]);
});

it('loads no calendar, and no schema of another kind, for a commit to an issue', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': SPECS, 'spy.cjs': SPY });
  await box.reeve('reconcile --once');
  box.commit({ 'specs/note.yaml': issue('note') });
  const args = ['--require', './spy.cjs', built('reconcile.js'), '--once'];
  expect((await box.spawn(process.execPath, args).exited).stderr).toContain('applied: 1 change');
  const { chunks } = JSON.parse(box.read('loaded.json'));
  const names = ['var issueSpec', 'var agentSpec', 'var toolSpec', 'node_modules/luxon'];
  expect(names.filter((name) => chunks.some((text) => text.includes(name)))).toEqual(['var issueSpec']);
});
