import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { perform } from '../../src/operations/perform.ts';
import { OPERATIONS_PATH } from '../../src/server/protocol.ts';
import { socketFolder } from '../../src/system/places.ts';
import { post, socketsIn } from '../../src/system/sockets.ts';
import { openStore } from '../../state/open.ts';
import { comments } from '../../state/tables/comments.ts';
import { issues } from '../../state/tables/issues.ts';
import { runs } from '../../state/tables/runs.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import { agent, isAlive, issue, sandbox, until } from '../support/index.ts';
import { fleet, task } from './specs.ts';

const awaits = (file) => `until [ -e ${file} ]; do sleep 0.05; done`;

/** A sandbox, with a way into its store that costs no process. */
function team(specs) {
  const box = sandbox();
  if (specs) box.commit({ 'specs/team.yaml': specs });
  const places = { repoDir: box.dir, stateDir: box.path('.reeve') };
  let opening: ReturnType<typeof openStore> | undefined;
  const store = () => (opening ??= openStore(box.path('.reeve/reeve.db')));
  onTestFinished(async () => (await opening)?.close());
  const all = (table) => async () => (await store()).read((db) => table.select(db, 'ORDER BY seq'));
  return {
    ...box,
    places,
    runs: all(runs),
    statuses: async () => Object.fromEntries((await all(issues)()).map(({ name, status }) => [name, status])),
    comments: async () => (await all(comments)()).map(({ author, body }) => `${author}: ${body}`),
    operator: async (name, input) =>
      perform({ store: await store(), places }, { operator: 'operator' }, name, input),
    async once() {
      const { code, stderr } = await box.reeve('reconcile --once');
      expect(code, stderr).toBe(0);
    },
  };
}

it('starts a wake at once, gives twenty more during its run one run, and then refuses its token', async () => {
  const box = team(agent('dev', `env | grep ^REEVE_ > env.tmp; mv env.tmp "$REEVE_RUN_ID"; ${awaits('go')}`));
  const daemon = box.start('reconcile');
  await until(() => socketsIn(socketFolder(box.places)).length && daemon.stderr().includes('applied'));
  expect((await box.reeve('wake dev')).stdout).toContain('queued');
  const first = await until(async () => (await box.runs()).find(({ id }) => box.exists(id)));
  const env = Object.fromEntries(
    box
      .read(first.id)
      .trim()
      .split('\n')
      .map((line) => line.split('=')),
  );
  const [socket] = socketsIn(socketFolder(box.places));
  const ask = async (token) =>
    (
      await post(socket, {
        path: `${OPERATIONS_PATH}assignments`,
        headers: { authorization: `Bearer ${token}` },
        timeoutMs: 0,
      })
    ).status;
  expect([await ask(env.REEVE_API_KEY), await ask(`${first.id}.mistyped`), await ask('')]).toEqual([
    200, 401, 401,
  ]);

  await Promise.all(Array.from({ length: 20 }, () => box.operator('wake', { agent: 'dev' })));
  box.write({ go: '' });
  await until(async () => (await box.runs())[1]?.status === 'succeeded');
  expect(await ask(env.REEVE_API_KEY)).toBe(401);

  await daemon.kill('SIGTERM');
  expect(await box.reeve('issue done', { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has ended'),
  });
  await box.once();
  expect(await box.runs()).toHaveLength(2);
});

it('lets one of two racing runs check an issue out', async () => {
  const racer = (name, rival) =>
    agent(
      name,
      `touch ${name}.ready; ${awaits(`${rival}.ready`)}
      reeve issue checkout prize 2> ${name}.error; echo $? > ${name}.code; ${awaits(`${rival}.code`)}`,
    );
  const box = team(racer('a', 'b') + racer('b', 'a') + issue('prize'));
  await box.once();
  for (const name of ['a', 'b']) await box.operator('wake', { agent: name });
  await box.once();
  const winners = (await box.runs()).filter((run) => box.read(`${run.agent}.code`) === '0\n');
  expect(winners).toMatchObject([{ issue: 'prize' }]);
  const loser = winners[0].agent === 'a' ? 'b' : 'a';
  expect(box.read(`${loser}.code`)).toBe('1\n');
  expect(box.read(`${loser}.error`)).toContain(`owned by ${winners[0].id}`);
  expect(await box.statuses()).toEqual({ prize: 'done' });
});

it('finishes five checkpointing runs, blocks a commenter after two, and retries exit 75', async () => {
  const pager = `echo >> pages; page=$(($(wc -l < pages))); cat > prompt.$page
    reeve checkpoint --state "{\\"page\\": $page}"
    [ $page != 4 ] || reeve next-action -m "Read the last page"
    [ $page != 5 ] || reeve issue done`;
  const box = team(
    fleet({ transientRetryDelaysSec: [0, 0] }) +
      agent('pager', pager, { completion: 'report' }) +
      agent('talker', 'reeve issue comment -m "Nearly there"', { completion: 'report' }) +
      agent('flaky', 'echo >> tries; [ $(wc -l < tries) -eq 3 ] || exit 75') +
      task('pages', 'pager') +
      task('talk', 'talker') +
      task('fetch', 'flaky'),
  );
  await box.once();
  const all = await box.runs();
  const reasons = (name) => all.filter((run) => run.issue === name).map((run) => run.reason);
  expect(await box.statuses()).toEqual({ pages: 'done', talk: 'blocked', fetch: 'done' });
  expect(reasons('pages')).toEqual(['issue_assigned', ...Array(4).fill('continuation')]);
  expect(reasons('talk')).toEqual(['issue_assigned', 'continuation']);
  expect(reasons('fetch')).toEqual(['issue_assigned', 'transient_retry', 'transient_retry']);
  expect(box.read('prompt.5')).toMatch(/ended without finishing.*Read the last page.*\{"page":4\}/s);
});

it('applies once what a run reported while its reconciler was dead, raw lines and garbage included', async () => {
  const script = `touch started; ${awaits('go')}
    printf '%s\\n' 'not json' '{"op":"usage","costUsd":0.25}' '{"op":"approve","id":"x"}' >> "$REEVE_OUTBOX"
    reeve issue done -m Finished; code=$?
    printf '{"op":"issue_comment","message":"No line end"}' >> "$REEVE_OUTBOX"; echo $code > code`;
  const box = team(agent('dev', script, { completion: 'report' }) + task('work'));
  const reconciler = box.start('reconcile --once');
  await until(() => box.exists('started'));
  await reconciler.kill();
  box.write({ go: '' });
  expect(await until(() => box.read('code'))).toBe('0\n');
  expect(await box.statuses()).toEqual({ work: 'todo' });

  expect((await box.reeve('reconcile --once', { env: { REEVE_CRASH_AT: 'run:before-settle' } })).code).toBe(
    null,
  );
  await Promise.all([box.once(), box.once()]);
  expect(await box.statuses()).toEqual({ work: 'done' });
  expect(await box.runs()).toMatchObject([{ status: 'succeeded', liveness: 'completed', costUsd: 0.25 }]);
  expect(await box.comments()).toEqual([
    expect.stringMatching(/^reeve: .*one line of JSON.*not json/s),
    expect.stringMatching(/^reeve: .*a run may not do it/),
    'dev: Finished',
    'dev: No line end',
  ]);
});

it('cancels with recovery, with --hold, and with --all while no reconciler lives', async () => {
  const sleeper = agent('dev', 'echo $$ > "$REEVE_RUN_ID"; exec sleep 600', { maxConcurrentRuns: 3 });
  const box = team(sleeper + task('a') + task('b') + task('c'));
  const daemon = box.start('reconcile');
  await until(() => daemon.stderr().includes('started'));
  const started = (index) =>
    until(async () => {
      const { id } = (await box.runs())[index];
      return box.read(id) && id;
    });
  expect((await box.reeve(`cancel ${await started(0)}`)).stdout).toContain('Recovery will follow');
  await started(3);
  expect((await box.reeve(`cancel ${await started(1)} --hold`)).stdout).toContain('No recovery will follow');
  await started(2);
  await daemon.kill();
  expect(await box.reeve('cancel --all')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Every agent is paused'),
  });
  expect((await box.runs()).filter(({ id }) => isAlive(Number(box.read(id))))).toEqual([]);
  await box.once();
  expect((await box.runs()).map(({ status }) => status)).toEqual(Array(4).fill('cancelled'));
  expect(await box.statuses()).toMatchObject({ b: 'blocked', c: 'in_progress' });
});

it('runs examples/team: the lead splits, workers work, the lead is woken, and a person reviews', async () => {
  const box = team();
  for (const folder of ['specs', 'scripts', 'notes'])
    cpSync(join(PROJECT_ROOT, 'examples/team', folder), box.path(folder), { recursive: true });
  box.commit();
  await box.once();
  expect(await box.statuses()).toEqual({ 'release-notes': 'in_review', features: 'done', fixes: 'done' });
  expect(box.read('out/release-notes.md')).toMatch(/## features\n\n- Export.*## fixes\n\n- Keep/s);

  await box.reeve(['issue', 'comment', 'release-notes', '-m', 'Thanks to all who reported bugs.']);
  await box.once();
  expect(box.read('out/release-notes.md')).toContain('Thanks to all who reported bugs.');
  await box.reeve('issue done release-notes');
  expect((await box.statuses())['release-notes']).toBe('done');
  expect((await box.runs()).filter((run) => run.agent === 'lead').map((run) => run.reason)).toEqual([
    'issue_assigned',
    'issue_blockers_resolved',
    'issue_commented',
  ]);
});
