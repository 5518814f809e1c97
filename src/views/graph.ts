import { inBatches } from '../../state/lists.ts';
import type { Snapshot } from '../../state/store.ts';
import { IS_OPEN, type Issue, issues } from '../../state/tables/issues.ts';
import type { Places } from '../system/places.ts';
import { issueRecords } from './issues.ts';

const MAX_NODES = 300;
const MAX_HOPS = 3;

/** `from` blocks `to`, or is its parent. */
interface Edge {
  kind: 'blocker' | 'parent';
  from: string;
  to: string;
}

export type IssueGraph = Awaited<ReturnType<typeof issueGraph>>;

/** The newest open issues and their neighbours, or those within a few edges of `centre`, nearest first. */
export async function issueGraph(db: Snapshot, centre?: string, places?: Places) {
  const seeds =
    centre === undefined
      ? await issues.select(db, `WHERE ${IS_OPEN} ORDER BY seq DESC LIMIT ?`, [MAX_NODES + 1])
      : [await issues.get(db, centre)];
  const found = new Map(seeds.map((issue) => [issue.name, issue]));
  let frontier = seeds;
  for (let hops = centre === undefined ? 1 : MAX_HOPS; hops > 0 && found.size <= MAX_NODES; hops--) {
    const near = await neighbours(db, frontier, centre !== undefined);
    frontier = near.filter(({ name }) => !found.has(name));
    for (const issue of frontier) found.set(issue.name, issue);
  }
  const nodes = [...found.values()].slice(0, MAX_NODES).sort((a, b) => a.seq - b.seq);
  return {
    nodes: await issueRecords(db, nodes, places),
    edges: await edgesAmong(db, nodes),
    truncated: found.size > MAX_NODES,
  };
}

/** What the issues wait for and belong to, and with `bothWays` also what waits for or belongs to them. */
async function neighbours(db: Snapshot, of: Issue[], bothWays: boolean): Promise<Issue[]> {
  const names = of.map(({ name }) => name);
  const where = (keys: (string | null)[], condition: (list: string) => string) =>
    issues.selectIn(db, keys, (list) => `WHERE ${condition(list)} ORDER BY seq DESC LIMIT ${MAX_NODES + 1}`);
  const parents = of.map(({ parent }) => parent);
  const above = [
    ...(await where(names, (list) => `name IN (SELECT blocker FROM blockers WHERE issue IN ${list})`)),
    ...(await where(parents, (list) => `name IN ${list}`)),
  ];
  if (!bothWays) return above;
  return [
    ...above,
    ...(await where(names, (list) => `name IN (SELECT issue FROM blockers WHERE blocker IN ${list})`)),
    ...(await where(names, (list) => `parent IN ${list}`)),
  ];
}

async function edgesAmong(db: Snapshot, nodes: Issue[]): Promise<Edge[]> {
  const names = new Set(nodes.map(({ name }) => name));
  const blockers = await inBatches([...names], (list, args) =>
    db.all<{ issue: string; blocker: string }>(
      `SELECT DISTINCT issue, blocker FROM blockers WHERE issue IN ${list} ORDER BY issue, blocker`,
      args,
    ),
  );
  const edges = [
    ...blockers.map(({ issue, blocker }): Edge => ({ kind: 'blocker', from: blocker, to: issue })),
    ...nodes.flatMap(({ name, parent }): Edge[] =>
      parent ? [{ kind: 'parent', from: parent, to: name }] : [],
    ),
  ];
  return edges.filter(({ from }) => names.has(from));
}
