import { observeIssues, observeLooseWork, observeWorld } from '../../reconciler/observe.ts';
import { looseCauses } from '../../reconciler/rules/loose-work.ts';
import {
  type Ends,
  followWaits,
  type Standing,
  standingOf,
  verdictOn,
} from '../../reconciler/rules/needs.ts';
import type { World } from '../../reconciler/views.ts';
import type { Snapshot } from '../../state/store.ts';
import { events, lastEventSeq } from '../../state/tables/events.ts';
import { type Issue, issues, openIssues, openIssuesTouchedAfter } from '../../state/tables/issues.ts';
import { linksOfOpenIssues } from '../../state/tables/waits.ts';

/** Time alone can change an outlook, as when a month ends, and no event says so. */
export const FULL_LOOK_MS = 30_000;

/** Events that can change the outlook of issues that they do not name. */
const FLEET_WIDE = `(type = 'revision.applied' OR type LIKE 'budget.%' OR type LIKE 'host.%'
  OR (type LIKE 'agent.%' AND type <> 'agent.timer'))`;

interface Look {
  eventSeq: number;
  fullAt: number;
  standings: Standing[];
}

/**
 * Where the whole fleet's waits end. Asked again, it reads only the issues that the event log names, as a
 * pass does, so a console that asks after every change costs what changed.
 */
export class Waits {
  #last: Look | null = null;

  async follow(db: Snapshot, world: World): Promise<Ends> {
    const last = this.#last;
    const eventSeq = await lastEventSeq(db);
    const look =
      last && (await stillHolds(db, last, eventSeq))
        ? { eventSeq, fullAt: last.fullAt, standings: await updated(db, world, last) }
        : { eventSeq, fullAt: db.now, standings: await standingsOf(db, world, await openIssues(db)) };
    this.#last = look;
    return followWaits(look.standings, looseCauses(await observeLooseWork(db), world));
  }
}

async function stillHolds(db: Snapshot, last: Look, eventSeq: number): Promise<boolean> {
  if (eventSeq < last.eventSeq || Math.abs(db.now - last.fullAt) >= FULL_LOOK_MS) return false;
  return (await events.first(db, `WHERE seq > ? AND ${FLEET_WIDE}`, [last.eventSeq])) === null;
}

async function updated(db: Snapshot, world: World, { eventSeq, standings }: Look): Promise<Standing[]> {
  const touched = await openIssuesTouchedAfter(db, eventSeq);
  // These include the issues that have finished.
  const named = await db.all<{ name: string }>('SELECT issue AS name FROM events WHERE seq > ?', [eventSeq]);
  const stale = new Set([...touched, ...named].map(({ name }) => name));
  const kept = standings.filter(({ name }) => !stale.has(name));
  return [...kept, ...(await standingsOf(db, world, touched))].sort((a, b) => a.seq - b.seq);
}

async function standingsOf(db: Snapshot, world: World, subjects: Issue[]): Promise<Standing[]> {
  return (await observeIssues(db, subjects)).map((view) => standingOf(view, world));
}

/** The same for a few issues. It reads only those that blockers and parents tie them to. */
export async function followWaitsOf(db: Snapshot, names: string[]) {
  const tied = await issues.selectIn(db, await tiedTo(db, names), (list) => `WHERE name IN ${list}`);
  const standings = await standingsOf(
    db,
    await observeWorld(db),
    tied.sort((a, b) => a.seq - b.seq),
  );
  return {
    standings,
    ends: followWaits(
      standings.filter(({ situation }) => situation !== 'finished'),
      [],
    ),
  };
}

export async function verdictOnIssue(db: Snapshot, name: string) {
  const { standings, ends } = await followWaitsOf(db, [(await issues.get(db, name)).name]);
  return verdictOn(standings.find((each) => each.name === name) as Standing, ends);
}

async function tiedTo(db: Snapshot, names: string[]): Promise<string[]> {
  const neighbours = new Map<string, string[]>();
  const tie = (from: string, to: string) => neighbours.get(from)?.push(to) ?? neighbours.set(from, [to]);
  for (const { name, other } of names.length > 0 ? await linksOfOpenIssues(db) : []) {
    tie(name, other);
    tie(other, name);
  }
  const tied = new Set(names);
  for (const name of tied) for (const other of neighbours.get(name) ?? []) tied.add(other);
  return [...tied];
}
