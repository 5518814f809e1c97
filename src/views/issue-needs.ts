import { observeIssues } from '../../reconciler/observe.ts';
import { callInTheWay } from '../../reconciler/rules/open-calls.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import type { World } from '../../reconciler/views.ts';
import type { Snapshot } from '../../state/store.ts';
import { events, lastEventSeq } from '../../state/tables/events.ts';
import { type Issue, openIssues, openIssuesTouchedAfter } from '../../state/tables/issues.ts';
import { type Remedy, remedyFor } from './remedies.ts';

/** Time alone can change an outlook, as when a month ends, and no event says so. */
const FULL_LOOK_MS = 30_000;

/** Events that can change the outlook of issues that they do not name. */
const FLEET_WIDE = `(type IN ('revision.applied', 'agent.paused', 'agent.resumed')
  OR type LIKE 'budget.%' OR type LIKE 'host.%')`;

export interface IssueNeed {
  seq: number;
  name: string;
  why: string;
  next: string;
  title: string;
  remedy: Remedy | null;
  /** What `why` already speaks of, and so needs no line of its own. */
  namesApprovals: boolean;
  namedCall: string | undefined;
}

interface Look {
  eventSeq: number;
  fullAt: number;
  needs: IssueNeed[];
}

/**
 * The open issues that need a person. Asked again, it looks only at those that the event log names, as a
 * pass does, so a console that asks after every change costs what changed.
 */
export class IssueNeeds {
  #last: Look | null = null;

  async find(db: Snapshot, world: World): Promise<IssueNeed[]> {
    const last = this.#last;
    const eventSeq = await lastEventSeq(db);
    const look =
      last && (await stillHolds(db, last, eventSeq))
        ? { eventSeq, fullAt: last.fullAt, needs: await updated(db, world, last) }
        : { eventSeq, fullAt: db.now, needs: await needsAmong(db, world, await openIssues(db)) };
    this.#last = look;
    return look.needs;
  }
}

async function stillHolds(db: Snapshot, last: Look, eventSeq: number): Promise<boolean> {
  if (eventSeq < last.eventSeq || Math.abs(db.now - last.fullAt) >= FULL_LOOK_MS) return false;
  return (await events.first(db, `WHERE seq > ? AND ${FLEET_WIDE}`, [last.eventSeq])) === null;
}

async function updated(db: Snapshot, world: World, { eventSeq, needs }: Look): Promise<IssueNeed[]> {
  const touched = await openIssuesTouchedAfter(db, eventSeq);
  // These include the issues that have finished.
  const named = await db.all<{ name: string }>('SELECT issue AS name FROM events WHERE seq > ?', [eventSeq]);
  const stale = new Set([...touched, ...named].map(({ name }) => name));
  const kept = needs.filter(({ name }) => !stale.has(name));
  return [...kept, ...(await needsAmong(db, world, touched))].sort((a, b) => a.seq - b.seq);
}

async function needsAmong(db: Snapshot, world: World, subjects: Issue[]): Promise<IssueNeed[]> {
  return (await observeIssues(db, subjects)).flatMap((view) => {
    const outlook = outlookOf(view, world);
    const { situation, why, next, needsPerson } = outlook;
    if (!needsPerson) return [];
    const { seq, name, title } = view.issue;
    const remedy = remedyFor(view, outlook);
    const namedCall = situation === 'awaiting_call' ? callInTheWay(view.openCalls)?.id : undefined;
    return [
      { seq, name, why, next, title, remedy, namesApprovals: situation === 'awaiting_approval', namedCall },
    ];
  });
}
