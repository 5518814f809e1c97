import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { ThreadRecord } from '../../src/adapters/codex-usage.ts';
import { withClaudeHooks } from '../../src/adapters/hooks/claude-settings.ts';
import { drainOutbox } from '../../src/operations/outbox.ts';
import { gatherEvidence, publishEvidence } from '../../src/runner/evidence/index.ts';
import { Archive } from '../../src/service/upkeep/archive.ts';
import { backUp } from '../../src/service/upkeep/backup.ts';
import { restore } from '../../src/service/upkeep/restore.ts';
import { digestFile } from '../../src/system/file-digest.ts';
import { EMPTY_VIEW } from '../../src/system/isolation/view.ts';
import { outboxFile } from '../../src/system/places.ts';
import { noteView } from '../../src/system/run-sight.ts';
import { SEES_ALL, statSeen, within, withSeen } from '../../src/system/sight.ts';
import { artifacts, artifactsOf } from '../../state/tables/artifacts.ts';
import { runs } from '../../state/tables/runs.ts';
import { served } from '../api/served.ts';
import { agent, issue, sandbox } from '../support/index.ts';

function planted(files, links) {
  const box = sandbox({ git: false });
  box.write(files);
  for (const [name, target] of Object.entries<string>(links)) symlinkSync(box.path(target), box.path(name));
  return box;
}

it('takes what is out of sight, and a pipe, for absent', async () => {
  const box = planted(
    { 'in/own': 'a', 'inner/file': 'b' },
    {
      'in/alias': 'in/own',
      'in/link': 'inner/file',
      'in/folder': 'inner',
      'in/loop': 'in/loop',
      moved: 'inner',
    },
  );
  execFileSync('mkfifo', [box.path('in/pipe')]);
  const sizes = (sight) =>
    Promise.all(
      ['own', 'alias', 'link', 'folder/file', '../inner/file', 'loop', 'pipe'].map(
        async (name) => (await digestFile(box.path(`in/${name}`), sight))?.size ?? 0,
      ),
    );
  expect(await sizes(within(box.path('in')))).toEqual([1, 1, 0, 0, 0, 0, 0]);
  expect(await sizes(SEES_ALL)).toEqual([1, 1, 1, 1, 1, 0, 0]);
  expect(statSeen(box.path('moved/file'), within(box.path('moved')))).toBeNull();
});

it.runIf(process.platform === 'linux')(
  'uses what it checked, though a link has taken its place since',
  () => {
    const box = planted({ 'in/folder/file': 'mine', 'out/file': 'private' }, { link: 'out' });
    const text = withSeen(box.path('in/folder/file'), within(box.path('in')), (held) => {
      renameSync(box.path('in/folder'), box.path('in/former'));
      renameSync(box.path('link'), box.path('in/folder'));
      return readFileSync(held, 'utf8');
    });
    expect(text).toBe('mine');
  },
);

it('copies no settings to an isolated Claude through a link in its clone', () => {
  const box = planted(
    { 'clone/own.json': '{"a":1}', 'login.json': '{"token":2}' },
    { 'clone/link.json': 'login.json' },
  );
  function given(file, isolation) {
    const start = {
      reeve: 'reeve',
      folder: box.dir,
      cwd: box.path('clone'),
      briefing: { run: { config: { isolation } } },
    };
    return JSON.parse(readFileSync(withClaudeHooks(['--settings', file], start as never)[1], 'utf8'));
  }
  expect([given('own.json', {}).a, given('link.json', undefined).token]).toEqual([1, 2]);
  expect(() => given('link.json', {})).toThrow(/no link in its path/);
});

it("reads no record of Codex's that its isolated run could not see", () => {
  const thread = '00000000-0000-7000-8000-000000000000';
  const count = { payload: { type: 'token_count', info: { total_token_usage: { input_tokens: 7 } } } };
  const box = planted(
    { [`operator/sessions/1970/01/01/${thread}.jsonl`]: `${JSON.stringify(count)}\n`, 'home/file': '' },
    { 'home/.codex': 'operator' },
  );
  box.write({ 'run/codex-home': box.path('home/.codex') });
  const tokensWith = (read) => {
    noteView(box.path('run'), { ...EMPTY_VIEW, read, write: [box.path('home')] });
    return new ThreadRecord(thread).total(box.path('run'))?.input_tokens;
  };
  expect([tokensWith([]), tokensWith([box.path('operator')])]).toEqual([undefined, 7]);
});

async function liveRun(isolation) {
  const api = await served(agent('dev', 'true', { isolation }) + issue('work', { assigneeAgent: 'dev' }));
  const run = await api.run();
  const { stateDir } = api.backend.places;
  for (const folder of ['jobs', `runs/${run.id}`]) mkdirSync(join(stateDir, folder), { recursive: true });
  return { api, run, stateDir, workspace: join(stateDir, 'jobs', run.jobId) };
}

it.each([
  { isolation: {}, follows: false },
  { isolation: false, follows: true },
])(
  'with isolation $isolation, follows an outbox or a workspace that is a link: $follows',
  async ({ isolation, follows }) => {
    const { api, run, workspace } = await liveRun(isolation);
    const { store, places } = api.backend;
    const outside = planted({ private: 'a line\n' }, {});
    symlinkSync(outside.path('private'), outboxFile(places, run.id));
    symlinkSync(outside.dir, workspace);

    await drainOutbox(api.backend, run.id);
    const site = { store, places, warn() {}, recordOf: async () => ({ trace: '', transcript: '' }) };
    await gatherEvidence(site, run, { exitCode: 0, stdoutExcerpt: null, stderrExcerpt: null });
    await publishEvidence(site, run);
    const recorded = await store.read((db) => artifactsOf(db, run.jobId));
    const named = { id: 'a', jobId: run.jobId, runId: run.id, path: './private', createdAt: 0 };
    await store.write((tx) => artifacts.insert(tx, named));
    expect({
      drained: (await store.read((db) => runs.get(db, run.id))).outboxOffset > 0,
      written: readdirSync(outside.dir).length > 1,
      recorded: recorded.length > 0,
      served: (await api.get('artifacts/a/content')).status === 200,
    }).toEqual({ drained: follows, written: follows, recorded: follows, served: follows });
  },
);

it('backs up nothing through a link that comes as it works, and restores nothing through one', async () => {
  const box = sandbox();
  box.commit({
    '../out/b': 'private',
    '../empty/.keep': '',
    'specs/all.yaml':
      agent('dev', 'exit 1', { autoRecover: false }) + issue('work', { assigneeAgent: 'dev' }),
  });
  await box.reeve('reconcile --once --state ../state');
  const [job] = readdirSync(box.path('../state/jobs'));
  const folder = `../state/jobs/${job}`;
  box.write({ [folder]: null });
  box.write({ [`${folder}/kept/a`]: 'mine', [`${folder}/b`]: 'mine' });
  const { add } = Archive.prototype;
  const swap = vi.spyOn(Archive.prototype, 'add').mockImplementationOnce(function (...args) {
    rmSync(box.path(`${folder}/b`));
    symlinkSync(box.path('../out/b'), box.path(`${folder}/b`));
    return add.apply(this, args);
  });
  const request = {
    database: box.path('../state/reeve.db'),
    stateDir: box.path('../state'),
    file: box.path('../b.db'),
  };
  expect(await backUp({ ...request, replace: false, withWorkspaces: true })).toMatchObject({
    workspaceFiles: 1,
  });
  swap.mockRestore();

  box.write({ [`${folder}/kept`]: null });
  symlinkSync(box.path('../empty'), box.path(`${folder}/kept`));
  await restore({ ...request, database: box.path('../new.db') }, async () => {});
  expect(readdirSync(box.path('../empty'))).toEqual(['.keep']);
});
