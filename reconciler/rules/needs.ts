import type { Issue } from '../../state/tables/issues.ts';
import type { IssueView, World } from '../views.ts';
import type { Cause } from './causes.ts';
import { type Outlook, outlookOf } from './outlook.ts';

/** Of the issues in a cycle, so many are named. */
const MAX_NAMED = 6;

/** One open issue, judged by itself. It is small, so that all of them can be kept between two looks. */
export interface Standing extends Pick<Issue, 'seq' | 'name' | 'title' | 'parent'>, Outlook {
  /** An agent is meant to finish it. */
  isWork: boolean;
}

export function standingOf(view: IssueView, world: World): Standing {
  const { seq, name, title, parent, assigneeAgent, status } = view.issue;
  const isWork = assigneeAgent !== null && status !== 'backlog';
  return { seq, name, title, parent, isWork, ...outlookOf(view, world) };
}

/** Where all waiting ends. Each cause is there once, however many issues are behind it. */
export interface Ends {
  needs: Cause[];
  /** What holds an agent's work up, and needs no person yet. */
  delays: Cause[];
  /** The nearest need that the issue waits for, which may be its own. */
  needOf(issue: string): Cause | undefined;
  /** The issues that cannot go on before it is resolved, nearest first. */
  behind(cause: Cause): string[];
}

type Links = ReadonlyMap<string, string[]>;

/**
 * The one rule for "needs a person". It follows what each issue waits for, through blockers and children,
 * to a run, a wake or a cause. `others` are the causes that belong to no issue.
 */
export function followWaits(standings: Standing[], others: Cause[]): Ends {
  const awaits = linksOf(standings);
  const waiters = reversed(awaits);
  const awaited = reach(
    awaits,
    standings.filter(({ isWork }) => isWork).map(({ name }) => name),
  );
  const stops = [
    ...standings.flatMap(({ name, cause }) => (cause ? [{ name, cause }] : [])),
    ...deadlocks(standings, awaits, waiters),
  ].filter(({ name, cause }) => cause.urgency === 'now' || awaited.has(name));

  const covered = new Set(stops.flatMap(({ cause }) => cause.covers ?? []));
  const causes = new Map<string, Cause>();
  const isOfAgent = ({ need }: Cause) => Number(need.kind === 'agent' || need.kind === 'budget');
  const all = [...stops.map(({ cause }) => cause), ...others].sort((a, b) => isOfAgent(b) - isOfAgent(a));
  for (const cause of all)
    if (!causes.has(cause.key) && !covered.has(cause.key)) causes.set(cause.key, cause);

  const isNeed = ({ urgency }: Cause) => urgency !== 'not_yet';
  const needy = new Map(stops.filter(({ cause }) => isNeed(cause)).map(({ name, cause }) => [name, cause]));
  const nearest = reach(waiters, needy.keys());
  const stoppedBy = grouped(stops.map(({ name, cause }) => [cause.key, name]));
  return {
    needs: [...causes.values()].filter(isNeed),
    delays: [...causes.values()].filter((cause) => !isNeed(cause)),
    needOf: (issue) => needy.get(nearest.get(issue) ?? issue),
    behind: ({ key, need }) =>
      [...reach(waiters, stoppedBy.get(key) ?? []).keys()].filter(
        (name) => need.kind !== 'issue' || name !== need.name,
      ),
  };
}

/** An issue's own outlook, completed with where its wait ends. A remedy is offered only at its cause. */
export function verdictOn({ name, situation, why, next, cause: own }: Standing, { needOf }: Ends) {
  const cause = needOf(name);
  const outlook = { situation, why, next, needsPerson: cause !== undefined };
  if (!cause || cause.key === own?.key) return { outlook, remedy: cause?.need.remedy ?? null };
  const { need } = cause;
  const where = need.kind === 'issue' && need.name !== name ? ` at issue ${need.name}` : '';
  return {
    outlook: { ...outlook, next: `a person is needed${where} (${need.why}): ${need.next}` },
    remedy: null,
  };
}

function linksOf(standings: Standing[]): Links {
  const open = new Set(standings.map(({ name }) => name));
  const children = grouped(
    standings.flatMap(({ name, parent }) => (parent === null ? [] : [[parent, name]])),
  );
  return grouped(
    standings.flatMap(({ name, awaits }) =>
      (awaits === 'children' ? (children.get(name) ?? []) : awaits)
        .filter((other) => open.has(other))
        .map((other): [string, string] => [name, other]),
    ),
  );
}

function grouped(pairs: [string, string][]): Links {
  const groups = new Map<string, string[]>();
  for (const [key, value] of pairs) {
    const group = groups.get(key);
    if (group) group.push(value);
    else groups.set(key, [value]);
  }
  return groups;
}

function reversed(links: Links): Links {
  return grouped([...links].flatMap(([from, all]) => all.map((to): [string, string] => [to, from])));
}

/** All that can be reached from `starts`, nearest first, each with the start that it was reached from. */
function reach(links: Links, starts: Iterable<string>): Map<string, string> {
  const reached = new Map([...starts].map((name) => [name, name]));
  for (const [name, start] of reached)
    for (const next of links.get(name) ?? []) if (!reached.has(next)) reached.set(next, start);
  return reached;
}

/** Issues that wait for each other. Every issue that can never be ready is in one of these, or behind one. */
function deadlocks(standings: Standing[], awaits: Links, waiters: Links): { name: string; cause: Cause }[] {
  const left = new Map([...awaits].map(([name, all]) => [name, new Set(all)]));
  const free = standings.map(({ name }) => name).filter((name) => !left.has(name));
  for (const name of free) {
    for (const waiter of waiters.get(name) ?? []) {
      const rest = left.get(waiter) as Set<string>;
      if (rest.delete(name) && rest.size === 0) free.push(waiter);
    }
  }

  const stuck = new Map(
    standings.filter(({ name }) => left.get(name)?.size).map((each) => [each.name, each]),
  );
  const found = [];
  for (const start of stuck.values()) {
    const path: Standing[] = [];
    let at = start.name;
    for (let standing = stuck.get(at); standing; standing = stuck.get(at)) {
      path.push(standing);
      stuck.delete(at);
      at = [...(left.get(at) as Set<string>)][0] as string;
    }
    const entry = path.findIndex(({ name }) => name === at);
    if (entry >= 0) found.push(deadlock(path.slice(entry)));
  }
  return found;
}

/** It is named for its oldest issue, so that it is the same wherever it was entered. */
function deadlock(cycle: Standing[]): { name: string; cause: Cause } {
  const oldest = cycle.reduce((a, b) => (b.seq < a.seq ? b : a));
  const { name, title } = oldest;
  const at = cycle.indexOf(oldest);
  const rest = [...cycle.slice(at + 1), ...cycle.slice(0, at)].map((each) => each.name);
  const named =
    rest.length > MAX_NAMED ? [...rest.slice(0, MAX_NAMED), `${rest.length - MAX_NAMED} more`] : rest;
  const why = `these wait for each other for ever: ${[name, ...named, name].join(' -> ')}`;
  const next = 'finish one, or drop a blocker: from blockedBy, or with reeve issue unblock NAME --by BLOCKER';
  const need = { kind: 'issue', name, why, next, title, remedy: null } as const;
  return { name, cause: { key: `cycle ${name}`, need, urgency: 'now', isUnannounced: true } };
}
