import { expect, it } from 'vitest';
import { fleet, reporter, task } from '../execution/specs.ts';
import { benchTop, HOUR } from '../support/bench-top.ts';
import { agent, resource } from '../support/resources.ts';
import { watchTransactions } from './round-trips.ts';

const onPostgres = (specs) => benchTop(specs, undefined, 'postgres');
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('');
const queries = (statements) => statements.filter((text) => /^(SELECT|WITH)/.test(text));

/** Both are busy for good, so that issues stay in line. */
const TEAM = reporter('dev') + reporter('ops') + task('first') + task('second', 'ops');

it('holds the lock for a few round trips, whatever a commit does to many issues', async () => {
  const { during } = watchTransactions();
  const bench = await onPostgres(TEAM);
  // Each child comes before its parent.
  const links = (index) =>
    index % 3 === 0 ? { parent: `task-${index + 1}`, blockedBy: [`task-${index + 2}`] } : {};
  const tasks = (assignee, spec) =>
    times(60, (index) => task(`task-${index}`, assignee, { ...links(index), ...spec }));
  const kept = times(60, (index) => task(`kept-${index}`, 'dev', { status: 'backlog' }));
  const commits = [
    tasks('dev'),
    tasks('ops', { priority: 'high' }),
    tasks('ops', { status: 'blocked' }),
    '',
    tasks('dev'),
  ];
  for (const text of commits) {
    const { mostLockedTrips } = await during(() => bench.commit(TEAM + kept + text));
    expect(mostLockedTrips).toBeLessThanOrEqual(8);
  }
  expect((await bench.wakes()).filter(({ status }) => status === 'queued')).toHaveLength(40);
  expect(await bench.issue('task-1')).toMatchObject({ status: 'todo', awaitsChildren: true });
});

it('looks at no other issue under the lock when one is added', async () => {
  const { during } = watchTransactions();
  const specs = TEAM + times(40, (index) => task(`task-${index}`));
  const bench = await onPostgres(specs);
  const { locked } = await during(() => bench.commit(specs + task('new')));
  const asked = queries(locked.flatMap(({ statements }) => statements));
  expect(asked).toContainEqual(expect.stringContaining('FROM issues WHERE name = $1'));
  expect(asked.filter((text) => /\$3|NOT IN \('done'|JOIN issues i ON/.test(text))).toEqual([]);
  expect((await bench.wakes()).at(-1)).toMatchObject({ issue: 'new', status: 'queued' });
});

it('makes as many queries in a pass for twenty waiting agents as for two', async () => {
  const { during } = watchTransactions();
  const heartbeat = { intervalSec: 86_400 };
  async function queriesOfPass(count) {
    const team = times(count, (index) =>
      resource('Agent', `dev-${index}`, { adapter: { type: 'claude_local' }, heartbeat }),
    );
    const bench = await onPostgres(team + times(count, (index) => task(`task-${index}`, `dev-${index}`)));
    // Each now waits for a time, with a slot free.
    await bench.store.write(async (tx) => {
      await tx.run("UPDATE runs SET status = 'failed'");
      await tx.run('UPDATE issues SET execution_run_id = NULL');
      await tx.run("UPDATE wakes SET status = 'queued', not_before = ?", [tx.now + HOUR]);
    });
    await bench.pass();
    return (await during(() => bench.pass({ sweep: true }))).statements;
  }
  const few = await queriesOfPass(2);
  expect(few).toContainEqual(expect.stringContaining('ORDER BY rank'));
  expect(await queriesOfPass(20)).toHaveLength(few.length);
});

it('spends a few round trips under the lock on the whole life of a run', async () => {
  const { during } = watchTransactions();
  const team = times(10, (index) => agent(`dev-${index}`, 'true'));
  const bench = await onPostgres(team);
  const { locked } = await during(async () => {
    await bench.commit(team + times(10, (index) => task(`task-${index}`, `dev-${index}`)));
    for (const { id } of await bench.live()) bench.results.set(id, {});
    await bench.pass();
  });
  expect((await bench.issues()).map(({ status }) => status)).toEqual(Array(10).fill('done'));
  expect(locked.reduce((sum, { trips }) => sum + trips, 0) / 10).toBeLessThanOrEqual(8);
});

it('takes short turns from a distant host, and still gets through its work', async () => {
  const { during } = watchTransactions(250);
  const steps = [{ name: 'one', run: ['true'] }];
  const team =
    fleet({ maxConcurrentRuns: 12 }) +
    resource('RunSpec', 'plan', { objective: 'Plan', steps }) +
    times(12, (index) => agent(`dev-${index}`, 'true')) +
    times(12, (index) =>
      resource('Routine', `chore-${index}`, {
        cron: '@hourly',
        issue: { title: 'Chore', assigneeAgent: `dev-${index}`, runSpec: 'plan' },
      }),
    );
  const bench = await onPostgres(team);
  const { mostLockedTrips } = await during(async () => {
    await bench.after(HOUR);
    expect(await bench.issues()).toHaveLength(12);
    for (let pass = 0; pass < 12; pass++) await bench.pass();
  });
  expect(await bench.live()).toHaveLength(12);
  expect(mostLockedTrips).toBeLessThanOrEqual(16);
});

it('holds the lock for a few round trips, whatever a commit does to many Routines', async () => {
  const { during } = watchTransactions();
  const kept = TEAM + times(30, (index) => task(`kept-${index}`, 'dev', { status: 'backlog' }));
  const bench = await onPostgres(kept);
  const chores = (cron) =>
    times(20, (index) =>
      resource('Routine', `chore-${index}`, { cron, issue: { title: 'Chore', assigneeAgent: 'dev' } }),
    );
  for (const text of [chores('@daily'), chores('@weekly'), '']) {
    const { locked } = await during(() => bench.commit(kept + text));
    const revision = locked.find(({ statements }) => statements.includes('SAVEPOINT attempt'));
    expect(revision?.trips).toBeLessThanOrEqual(8);
  }
});

it('does not blame a revision for trouble that the database had with it', async () => {
  const bench = await onPostgres(TEAM);
  const run = (statement) => bench.store.write((tx) => tx.run(statement));
  await run(`CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END'`);
  await run('CREATE TRIGGER fill BEFORE INSERT ON issues EXECUTE FUNCTION fill()');
  await expect(bench.commit(TEAM + task('new'))).rejects.toMatchObject({ kind: 'unavailable' });
  await run('DROP TRIGGER fill ON issues');
  await bench.pass();
  expect(await bench.issue('new')).toMatchObject({ status: 'todo' });
});
