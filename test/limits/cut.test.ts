import { mkdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startBuiltIn } from '../../reconciler/apply/built-ins.ts';
import { addComment } from '../../reconciler/apply/comments.ts';
import { queueWake } from '../../reconciler/apply/wakes.ts';
import { mcpNameOf } from '../../src/adapters/mcp-tool-names.ts';
import { parseEvent } from '../../src/adapters/parse-event.ts';
import { emitNote } from '../../src/in-run/bridges/events.ts';
import { verdictOf } from '../../src/in-run/bridges/verdict.ts';
import { encodeError } from '../../src/library/values.ts';
import { collectRun } from '../../src/runner/collect.ts';
import { appendRunLog } from '../../src/runner/evidence/run-log.ts';
import { recordWrittenFiles } from '../../src/runner/evidence/written-files.ts';
import { excerpt } from '../../src/system/logs/index.ts';
import { storePayload } from '../../src/system/payloads.ts';
import { outboxFile } from '../../src/system/places.ts';
import { artifactPaths, artifactsOf } from '../../state/tables/artifacts.ts';
import { coder, fakeRuns } from '../adapters/fake-runs.ts';
import { tempFolder } from '../runner/launches.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';
import { agent, issue } from '../support/resources.ts';
import { workbench } from '../tools/workbench.ts';
import { stated } from './stated.ts';

const WORK = issue('work', { assigneeAgent: 'coder' });
const filler = (length) => '^'.repeat(length);
const fillerIn = (text) => text.split('^').length - 1;

async function working(specs = agent('coder', 'true', { completion: 'report' })) {
  const bench = await benchTop(specs + WORK);
  return { bench, run: await bench.run() };
}

function logOf(text) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'stdout.log'), text);
  return folder;
}

async function readingOf(events) {
  const { bench, run } = await working(coder('codex_local'));
  return collectRun(
    run,
    logOf(events.map((item) => JSON.stringify({ type: 'item.completed', item })).join('\n')),
    bench.store,
  );
}

/** A file of zeros that takes no room. */
function sparse(file, size) {
  writeFileSync(file, '');
  truncateSync(file, size);
}

/** Each gives `n` of something, and says how much was kept. */
const KEPT = {
  "A log's end in the store": (n) => excerpt(logOf(filler(n)), 'stdout').length,
  "Nesting in a program's event": (n) =>
    JSON.stringify(parseEvent(`${'{"a":'.repeat(n)}0${'}'.repeat(n)}`)).split('{').length - 1,
  "A run's summary": async (n) =>
    (await readingOf([{ type: 'agent_message', text: filler(n) }])).summary.length,
  'Files that a run says it wrote': async (n) => {
    const changes = Array.from({ length: n }, (_, at) => ({ path: `f${at}`, kind: 'add' }));
    return (await readingOf([{ type: 'file_change', status: 'completed', changes }])).filesWritten.length;
  },
  'The detail of merged wakes': async (n) => {
    const { bench } = await working();
    const wake = { agent: 'coder', source: 'on_demand', reason: 'manual' };
    for (const reason of ['first', filler(n)])
      await bench.store.write((tx) => queueWake(tx, { wake, reason }));
    return (await bench.wakes()).at(-1).detail.length;
  },
  "A remote agent's text, in its log": (n) => {
    const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
    onTestFinished(() => write.mockRestore());
    emitNote(filler(n));
    return fillerIn(write.mock.lastCall[0]);
  },
  'An error thrown to the library': (n) => encodeError(new Error(filler(n))).length,
  "A remote agent's verdict": (n) => verdictOf(`${filler(n)}\nREEVE: done`).message.length,
  "A Tool's name in Reeve's MCP server": (n) => mcpNameOf('x'.repeat(n - 'tool_'.length)).length,
  "A built-in call's arguments or output": async (n) => {
    const { bench, run } = await working();
    const use = { id: 'a', tool: 'Bash', args: filler(n) };
    return fillerIn((await bench.store.write((tx) => startBuiltIn(tx, run, 'key', use))).args.text);
  },
};

it.each(Object.entries(KEPT))('%s is cut to its limit', async (what, kept) => {
  const [limit] = stated(what);
  expect(await kept(limit + 1)).toBe(limit);
});

it('keeps a payload in the database up to its limit, and a response whole up to its own', async () => {
  const [[inline], [whole]] = [stated('A payload in the database'), stated('A response')];
  const home = { stateDir: tempFolder() };
  expect([inline, inline + 1].map((size) => 'text' in storePayload(home, filler(size)))).toEqual([
    true,
    false,
  ]);
  const { call } = workbench();
  for (const size of [whole, whole + 1]) {
    const { response } = await call({ command: ['head', '-c', `${size}`, '/dev/zero'] });
    expect(response).toMatchObject({ size: whole, truncated: size > whole });
  }
});

it('masks a secret of the shortest length in a response, and no shorter one', async () => {
  const [, shortest] = stated('The shortest secret that is masked');
  const { call, body, dir } = workbench();
  const shown = async (secret) => {
    writeFileSync(join(dir, 'secret'), secret);
    return `${body(await call({ command: ['sh', '-c', 'printf %s "$A"'], env: { A: { fromFile: 'secret' } } }))}`;
  };
  expect([await shown(filler(shortest)), await shown(filler(shortest - 1))]).toEqual([
    '[redacted]',
    filler(shortest - 1),
  ]);
});

it('reads an outbox up to its limit, and no further', async () => {
  const [limit] = stated('An outbox');
  const { bench, run } = await working();
  const report = (message) => `${JSON.stringify({ op: 'issue_comment', message })}\n`;
  await run.appends(report('Last').padStart(limit));
  expect(statSync(outboxFile(bench.backend.places, run.id)).size).toBe(limit);
  expect(await bench.comments()).toEqual(['coder: Last']);
  await run.appends('\n');
  await run.appends(report('Late'));
  expect(await bench.comments()).toEqual(['coder: Last', expect.stringContaining('is ignored')]);
});

it('tells the next run only so much', async () => {
  const [[items, length], [variable]] = [stated('The continuation summary'), stated('`REEVE_CONTINUATION`')];
  const bench = await fakeRuns(coder('process', { completion: 'report' }) + WORK);
  const first = await bench.run();
  const comment = { op: 'issue_comment', message: filler(length + 1 - 'coder: '.length) };
  await first.appends(`${JSON.stringify(comment)}\n`.repeat(items));
  await first.does('issue_comment', { message: 'newest' });
  await first.ends(FAILS);

  const summary = await (await bench.run()).summary();
  expect(summary).toContain('(1 earlier ones left out)');
  expect(fillerIn(summary)).toBe((items - 1) * (length - 'coder: '.length));
  const { workspace } = await bench.play('printf %s "$REEVE_CONTINUATION" > "$REEVE_WORKSPACE/told"');
  const told = readFileSync(join(workspace, 'told'), 'utf8');
  expect(told.length).toBeLessThanOrEqual(variable);
  expect(told.length).toBeGreaterThan(variable - 2 * length);
  expect(told).toMatch(
    /^Previous run:.*earlier ones left out\) Read it all with: reeve issue show.*: newest$/s,
  );
});

it('tells it feedback whole, the newest first', async () => {
  const [[, length], [room]] = [stated('The continuation summary'), stated('Feedback in that summary')];
  const bench = await fakeRuns(coder('process', { completion: 'report' }) + WORK);
  const first = await bench.run();
  const sizes = [2 * length, room / 2, room / 2];
  for (const size of sizes) {
    const text = filler(size - 'pat: '.length);
    await bench.store.write((tx) => addComment(tx, first.issue, { kind: 'person', name: 'pat' }, text));
  }
  await first.ends(FAILS);
  const summary = await (await bench.run()).summary();
  expect(fillerIn(summary)).toBe(room + length - sizes.length * 'pat: '.length);
  expect(summary.match(/\(cut\)/g)).toHaveLength(1);
});

it("adds the end of each stream to a job's log, until that is full", async () => {
  const [stream, all] = stated('`run.log`');
  const { bench, run } = await working();
  const workspace = tempFolder();
  const log = join(workspace, 'run.log');
  const append = (id) =>
    appendRunLog(
      bench.backend.places,
      workspace,
      { ...run, id },
      { exitCode: 0, stdoutExcerpt: filler(4096), stderrExcerpt: null },
    );
  writeFileSync(join(run.folder, 'stdout.log'), filler(stream + 1));
  sparse(log, all - 1);
  append(run.id);
  const added = readFileSync(log).toString('utf8', all - 1);
  expect([fillerIn(added), added.includes('This log is full')]).toEqual([stream, true]);
  append('run-later');
  expect(statSync(log).size).toBe(all - 1 + added.length);
});

it('records the shallowest files as artifacts, and hashes only so much', async () => {
  const [[most], [hashed], [named]] = [
    'Artifacts found in a workspace',
    'Artifacts hashed',
    'Artifacts named in a checkpoint',
  ].map(stated);
  const { bench, run } = await working();
  const workspace = tempFolder();
  sparse(join(workspace, 'huge'), hashed + 1);
  for (let n = 1; n < most; n++) writeFileSync(join(workspace, `f${n}`), '');
  mkdirSync(join(workspace, 'deeper'));
  writeFileSync(join(workspace, 'deeper/one-more'), '');
  await recordWrittenFiles(bench.store, workspace, run);

  const recorded = await bench.store.read((db) => artifactsOf(db, run.jobId));
  expect(recorded).toHaveLength(most);
  expect(recorded.filter(({ path, sha256 }) => !sha256 || path.startsWith('deeper'))).toMatchObject([
    { path: 'huge', size: hashed + 1 },
  ]);
  expect(await bench.store.read((db) => artifactPaths(db, run.jobId))).toEqual(
    recorded.slice(-named).map(({ path }) => path),
  );
});
