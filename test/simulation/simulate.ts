import { fleetStatus } from '../../src/views/status.ts';
import type { Snapshot } from '../../state/store.ts';
import { lastEventSeq } from '../../state/tables/events.ts';
import { Daemon } from './daemon.ts';
import { EMBEDDED, emptyStore } from './database.ts';
import { faultsOf } from './facts.ts';
import { AT_REST } from './invariants/at-rest.ts';
import { DELIVERIES_AT_REST, REMOTE } from './invariants/deliveries.ts';
import { check, Violation } from './invariants/invariant.ts';
import { EFFECTS, LEDGER_AT_REST } from './invariants/ledger.ts';
import { PROCESSES } from './invariants/processes.ts';
import { SILENCE } from './invariants/silence.ts';
import { isRunning } from './machine.ts';
import { act } from './moves/agents.ts';
import { firstCommit, POLL_SEC, raiseBudgets } from './moves/commits.ts';
import { MOVES, PROJECT_MOVES } from './moves/index.ts';
import { requestForChanges, resolution } from './moves/operators.ts';
import { Senders } from './senders.ts';
import { World } from './world.ts';

const AFTER_EVERY_MOVE = { ...PROCESSES, ...EFFECTS };
const STEPS = 40;
/** Those moves are longer. */
const STEPS_WITH_A_PROJECT = 24;
const MAX_CALM_PASSES = 300;
const HANG_MS = 20 * 60_000;
const MONTH_MS = 31 * 24 * 60 * 60_000;
const INCREMENTAL = { sync: false, schedules: false, sweep: false };

export interface Outcome {
  /** What was broken and how to see it again, or null if the seed is clean. */
  failure: string | null;
  history: string[];
  tally: Map<string, number>;
}

/** Plays one seed: a storm of moves, then calm. Seeds share a connection, so play one at a time. */
export async function simulate(seed: number, location = EMBEDDED): Promise<Outcome> {
  const world = new World(seed);
  const { history, tally } = world;
  world.store = await emptyStore(location, { now: () => world.now, random: world.dice.next });
  const stopListening = world.store.onEvent(({ type, message }) => {
    world.note(`  ${type}: ${message}`);
    world.count(`event ${type}`);
  });
  try {
    await storm(world);
    await calm(world);
    if (world.breach) throw world.breach;
    return { failure: null, history, tally };
  } catch (thrown) {
    const error = world.breach ?? thrown;
    const what =
      error instanceof Violation
        ? `breaks "${error.invariant}": ${error.message}`
        : `throws ${error instanceof Error ? error.stack : error}`;
    const engine = location === EMBEDDED ? '' : ' --engine postgres';
    const failure = `seed ${seed} ${what}\n  Replay it with: npm run simulate -- --seed ${seed}${engine} --trace`;
    return { failure, history, tally };
  } finally {
    stopListening();
  }
}

async function storm(world: World): Promise<void> {
  firstCommit(world);
  world.note(JSON.stringify(world.repository.drafts));
  const drawMove = world.dice.lopsided(MOVES);
  const drawForProject = world.project && world.dice.lopsided(PROJECT_MOVES);
  for (let step = 1; step <= (world.project ? STEPS_WITH_A_PROJECT : STEPS); step++) {
    const [name, move] = drawForProject && world.dice.chance(0.7) ? drawForProject() : drawMove();
    world.note(`step ${step}: ${name}`);
    world.count(`move ${name}`);
    await move.make(world);
    if (world.breach) throw world.breach;
    await checkMove(world);
  }
}

async function checkMove(world: World): Promise<void> {
  await check(AFTER_EVERY_MOVE, world);
  world.project?.landLateRequests();
  if (world.project) await check(REMOTE, world.project);
}

/**
 * Faults, commits, operators and schedules stop; agents stay as unreliable as they were. A reconciler
 * that has lived through the storm must settle everything without a full review, which then finds nothing.
 */
async function calm(world: World): Promise<void> {
  world.note('the faults stop');
  world.crashRate = 0;
  if (world.project) Object.assign(world.project, { mishapRate: 0, downUntil: 0 });
  for (const daemon of world.daemons) await daemon.advance();
  for (const daemon of world.daemons.slice(1)) daemon.kill('to leave one');
  const daemon = world.daemons[0] ?? new Daemon(world);
  world.repository.readable = true;
  daemon.begin({ ...INCREMENTAL, sync: true });
  await settle(world, daemon);
  if (world.tally.has('event budget.exhausted')) {
    const isRaised = world.dice.chance(0.5);
    world.note(isRaised ? 'the budgets are raised' : 'the month turns');
    if (isRaised) raiseBudgets(world);
    else world.now += MONTH_MS;
    daemon.begin({ ...INCREMENTAL, sync: isRaised });
    await settle(world, daemon);
  }
  await audit(world);
  if (await answer(world)) {
    daemon.begin(INCREMENTAL);
    await settle(world, daemon);
    await audit(world);
  }

  const lastEvent = await world.store.read(lastEventSeq);
  daemon.begin({ ...INCREMENTAL, sweep: true });
  await daemon.advance();
  if ((await world.store.read(lastEventSeq)) !== lastEvent)
    throw new Violation('no event is missed', 'a full review found work that the passes before it had left');
}

function audit(world: World): Promise<void> {
  return world.store.read((db) =>
    check({ ...AT_REST, ...LEDGER_AT_REST, ...(world.project && DELIVERIES_AT_REST) }, { world, db }),
  );
}

/** A person resolves the unknown calls, decides those that are held, and sends back a review. Resolves to whether there were any. */
async function answer(world: World): Promise<boolean> {
  const operator = { operator: 'operator' };
  const unknown = world.facts.calls.filter(({ status }) => status === 'unknown');
  for (const _ of unknown) await world.perform(operator, 'ledger_resolve', resolution(world));
  const query =
    "SELECT id FROM approvals WHERE status = 'pending' AND (call_id IS NOT NULL OR issue IS NULL) ORDER BY seq";
  const held = await world.store.read((db) => db.all<object>(query));
  for (const input of held)
    await world.perform(operator, world.dice.chance(0.8) ? 'approve' : 'reject', input);
  const isSentBack = await world.perform(operator, 'issue_comment', requestForChanges(world));
  return isSentBack || unknown.length + held.length > 0;
}

/** Passes as `reconcile --once` would, skipping the clock ahead whenever only time can help. */
async function settle(world: World, daemon: Daemon): Promise<void> {
  let lookedAfter = 0;
  for (let passes = 0; passes < MAX_CALM_PASSES; passes++) {
    const result = await daemon.advance();
    const wasCalling = daemon.senders.isBusy;
    await Senders.advance(world);
    await checkMove(world);
    const running = world.processes.filter(isRunning);
    const stuck = running.filter(({ state, script }) => state === 'lingering' || script.length === 0);
    if (running.length > 0 && stuck.length === running.length) world.now += HANG_MS;
    for (const process of running) await act(world, process);

    if (result?.again === false && !result.isCalling && !wasCalling && result.watching.length === 0) {
      const due = await world.store.read(async (db) => {
        const listed = (await fleetStatus(db)).needsPerson.map(({ kind, name }) => `${kind} ${name}`);
        await check(SILENCE, { world, db, listed: listed.filter((entry) => !entry.startsWith('revision')) });
        const next = await nextDue(world, db);
        if (next !== undefined || !world.project) return next;
        // Polls never end, so the work is at rest once one of them has found nothing.
        const [before, latest] = [lookedAfter, await lastEventSeq(db)];
        lookedAfter = latest;
        return before === latest ? undefined : nextPoll(world, db);
      });
      if (due === undefined) return;
      world.now = due;
    }
    daemon.begin(INCREMENTAL);
  }
  throw new Violation('the work comes to rest', `it is still going after ${MAX_CALM_PASSES} calm passes`);
}

async function nextPoll(world: World, db: Snapshot): Promise<number | undefined> {
  const [poll] = await db.all<{ at: number }>('SELECT polled_at AS at FROM project_polls');
  return poll && Math.max(world.now, Number(poll.at)) + POLL_SEC * 1000;
}

/** The next time at which a wake, a delivery, a call's `verify` or an agent's probe comes due. */
async function nextDue(world: World, db: Snapshot): Promise<number | undefined> {
  const query = `SELECT not_before AS due FROM wakes WHERE status = 'queued'
    UNION ALL SELECT retry_at FROM calls WHERE status = 'unknown' AND settler = 'verify'
    UNION ALL SELECT retry_at FROM job_deliveries WHERE request IS NOT NULL`;
  const times = (await db.all<{ due: number | null }>(query)).map(({ due }) => due);
  for (const { name } of await db.all<{ name: string }>('SELECT name FROM agents'))
    times.push(...(await faultsOf(world, db, name)).map(({ probeAt }) => probeAt));
  return times
    .map(Number)
    .filter((time) => time > world.now)
    .sort((a, b) => a - b)[0];
}
