import { DEFAULT_MAX_RUNS } from '../../../specs/defaults.ts';
import type { Sql } from '../../../state/driver.ts';
import {
  declared,
  declaredRunSpec,
  faultsOf,
  hasApproval,
  type IssueFact,
  isOver,
  isRecovery,
  isWorkable,
  whoIsOverBudget,
  whyHeld,
} from '../facts.ts';
import type { World } from '../world.ts';
import type { Invariants } from './invariant.ts';

// This follows waits by the manual, from rows and the fake repository, at a moment when the reconciler has
// nothing to do. It shares no code with the rule that `status` uses, and is given only what `status` says.

const DAY_MS = 24 * 60 * 60_000;

interface Subject {
  world: World;
  db: Sql;
  /** The entries of "needs a person", as `issue issue-1`. */
  listed: string[];
}

/** One issue's own part in a wait. */
interface Link {
  /** A person is needed, and one of these entries must say so. */
  needs?: string[];
  /** Nobody is to do it, which matters only if an agent's work waits for it. */
  isIdle?: boolean;
  waitsFor?: string[];
}

const exists = async (db: Sql, from: string, ...args: (string | null)[]) =>
  (await db.all(`SELECT 1 AS found FROM ${from}`, args)).length > 0;

async function isStopped({ world, db }: Subject, agent: string): Promise<boolean> {
  const why = await whyHeld(world, db, agent);
  return why === null ? (await faultsOf(world, db, agent)).length > 0 : why !== 'removed';
}

/** What an issue comes to that only a wake of `source` would start. A held agent has its own entry. */
async function unwoken(
  subject: Subject,
  issue: IssueFact,
  source: 'wakeOnAssignment' | 'wakeOnAutomation',
): Promise<Link> {
  const name = String(issue.assigneeAgent);
  if (await isStopped(subject, name)) return {};
  const accepts = declared(subject.world, 'Agent', name)?.heartbeat[source];
  return { needs: [accepts ? `a wake for ${issue.name}` : `agent ${name}`] };
}

async function isSpent({ world, db }: Subject, { jobId }: IssueFact): Promise<boolean> {
  const spec = await declaredRunSpec(world, db, jobId);
  const [job] = await db.all<{ runs: number; usd: number }>(
    'SELECT runs_used AS runs, cost_usd AS usd FROM jobs WHERE id = ?',
    [jobId],
  );
  const { maxRuns = DEFAULT_MAX_RUNS, maxCostUsd = Number.POSITIVE_INFINITY } = spec?.budgets ?? {};
  return Number(job?.runs) >= maxRuns || Number(job?.usd) >= maxCostUsd;
}

async function ofAgent(subject: Subject, issue: IssueFact): Promise<Link> {
  const { world, db } = subject;
  const query = 'SELECT status, liveness, reason FROM runs WHERE id = ?';
  const [last] = await db.all<Parameters<typeof isRecovery>[0] & { status: string; liveness: string }>(
    query,
    [issue.lastRunId],
  );
  if (issue.status === 'todo' && !last) return unwoken(subject, issue, 'wakeOnAssignment');
  if (
    issue.status !== 'todo' ||
    last?.status !== 'succeeded' ||
    last.liveness === 'empty' ||
    isRecovery(last)
  )
    return unwoken(subject, issue, 'wakeOnAutomation');

  if (await isSpent(subject, issue)) return { needs: [`a block on ${issue.name}, whose job is spent`] };
  const children = await db.all<{ name: string }>(
    "SELECT name FROM issues WHERE parent = ? AND status NOT IN ('done', 'cancelled')",
    [issue.name],
  );
  if (children.length > 0 && declared(world, 'Agent', issue.assigneeAgent)?.heartbeat.wakeOnAutomation)
    return { waitsFor: children.map(({ name }) => name) };
  const hasTimer = declared(world, 'Agent', issue.assigneeAgent)?.heartbeat.intervalSec;
  const hasSteps = (await declaredRunSpec(world, db, issue.jobId))?.steps.length;
  const hasClone = world.project?.clones.has(String(issue.jobId));
  return hasTimer && !hasSteps && !hasClone ? {} : { needs: [`issue ${issue.name}`] };
}

async function linkOf(subject: Subject, issue: IssueFact): Promise<Link> {
  const { world, db } = subject;
  const { name, status, wait, jobId, assigneeAgent } = issue;
  const itself = [`issue ${name}`];
  if (status === 'backlog') return { isIdle: true };
  const unknown = world.facts.calls.filter((call) => call.jobId === jobId && call.status === 'unknown');
  if (unknown.length > 0) return unknown.some(({ settler }) => settler === 'person') ? { needs: itself } : {};

  const isAsking = wait?.on === 'person' || wait?.on === 'halt';
  const isRisky = await exists(db, 'issues WHERE name = ? AND repeat_risk IS NOT NULL', name);
  const awaitsAgent = wait?.endsWithHold && !isRisky && (await isStopped(subject, String(assigneeAgent)));
  const asked = isAsking && !awaitsAgent ? itself : undefined;
  const rows = await db.all<{ issue: string; blocker: string }>('SELECT issue, blocker FROM blockers');
  const blockers = world.facts.issues.filter(
    (other) =>
      other.status !== 'done' && rows.some((row) => row.issue === name && row.blocker === other.name),
  );
  if (blockers.length > 0) {
    const alike = rows.filter((row) => blockers.some((each) => isOver(each) && each.name === row.blocker));
    const waitsFor = blockers.filter((each) => !isOver(each)).map((each) => each.name);
    return { waitsFor, needs: alike.length > 0 ? alike.map((row) => `issue ${row.issue}`) : asked };
  }
  if (await hasApproval(db, name)) return { needs: itself };
  if (world.project && isWorkable(issue)) {
    const query = 'SELECT retry_at AS at FROM job_deliveries WHERE job_id = ? AND request IS NOT NULL';
    const [asked] = await db.all<{ at: number | null }>(query, [jobId]);
    if (asked) return Number(asked.at) > world.now ? {} : { needs: [`a delivery of ${name}`] };
  }
  if (await exists(db, "wakes WHERE issue = ? AND status = 'queued'", name)) return {};
  if (isAsking) return { needs: asked };
  if (status === 'in_review') return { needs: itself };
  if (status === 'blocked') {
    if (isRisky) return { needs: itself };
    if (wait?.on !== 'external') return { needs: [`an end to the wait of ${name}`] };
    const [row] = await db.all<{ at: number }>('SELECT updated_at AS at FROM issues WHERE name = ?', [name]);
    return { isIdle: world.now - Number(row?.at) >= DAY_MS };
  }
  return assigneeAgent === null ? { isIdle: true } : ofAgent(subject, issue);
}

async function issueEnds(subject: Subject): Promise<string[][]> {
  const open = subject.world.facts.issues.filter((issue) => !isOver(issue));
  const links = new Map<string, Link>();
  for (const issue of open) links.set(issue.name, await linkOf(subject, issue));
  function beyond(name: string, seen = new Set<string>()): Set<string> {
    for (const next of links.get(name)?.waitsFor ?? []) if (!seen.has(next)) beyond(next, seen.add(next));
    return seen;
  }
  const work = open.filter(({ assigneeAgent, status }) => assigneeAgent !== null && status !== 'backlog');
  const awaited = new Set(work.flatMap(({ name }) => [name, ...beyond(name)]));
  return [...links].flatMap(([name, { needs, isIdle }]) => {
    const rings = [...beyond(name)].filter((other) => beyond(other).has(other));
    if (isIdle && awaited.has(name)) subject.world.count('wait for an idle issue');
    if (rings.length > 0) subject.world.count('wait in a cycle');
    return [
      ...(needs ? [needs] : []),
      ...(isIdle && awaited.has(name) ? [[`issue ${name}`]] : []),
      ...(rings.length > 0 ? [rings.map((other) => `issue ${other}`)] : []),
    ];
  });
}

/** A call or an approval may have an entry of its own, or be in that of its issue. */
async function callEnds({ world, db }: Subject): Promise<string[][]> {
  const { issues, calls } = world.facts;
  const orItsIssue = (entry: string, issue?: string | null) => [entry, ...(issue ? [`issue ${issue}`] : [])];
  const pending = await db.all<{ id: string; issue: string | null }>(
    "SELECT id, issue FROM approvals WHERE status = 'pending'",
  );
  const unsent = await db.all<{ id: string }>(
    `SELECT c.id FROM approvals a JOIN calls c ON c.approval_id = a.id
     WHERE a.status = 'approved' AND a.issue IS NULL AND c.status = 'prepared'
       AND c.job_id NOT IN (SELECT job_id FROM wakes WHERE status = 'queued' AND job_id IS NOT NULL)`,
  );
  // Once its issue is over or has a new job, nothing asks the remote about a delivery's call any more.
  const stray = await db.all<{ id: string; job: string }>(
    "SELECT id, job_id AS job FROM calls WHERE status = 'unknown' AND sender = 'delivery'",
  );
  return [
    ...stray
      .filter(({ job }) => !issues.some((issue) => issue.jobId === job && !isOver(issue)))
      .map(({ id }) => [`call ${id}`]),
    ...calls
      .filter(({ status, settler }) => status === 'unknown' && settler === 'person')
      .map(({ id, jobId }) => orItsIssue(`call ${id}`, issues.find((issue) => issue.jobId === jobId)?.name)),
    ...pending.map(({ id, issue }) => orItsIssue(`approval ${id}`, issue)),
    ...unsent.map(({ id }) => [`call ${id}`]),
  ];
}

/** Each end of a wait that needs a person, as the entries that could name it. `excused` ones may be listed. */
async function follow(subject: Subject): Promise<{ ends: string[][]; excused: string[] }> {
  const { world, db } = subject;
  const ends = [...(await issueEnds(subject)), ...(await callEnds(subject))];
  const excused = [];
  const unseen = 'SELECT project FROM project_polls WHERE problem IS NOT NULL';
  for (const { project } of world.project ? await db.all<{ project: string }>(unseen) : [])
    ends.push([`project ${project}`]);
  for (const { name } of await db.all<{ name: string }>('SELECT name FROM agents')) {
    if (!declared(world, 'Agent', name)) continue;
    const spender = await whoIsOverBudget(world, db, name);
    if (spender) ends.push([`budget ${spender === 'fleet' ? null : name}`]);
    for (const { cause, until, probeAt } of await faultsOf(world, db, name)) {
      if (until !== null) continue;
      // How many probes an outage is given before a person hears of it is the product's choice.
      if (probeAt !== null && (cause === 'outage' || cause === 'limit')) excused.push(`agent ${name}`);
      else ends.push([`agent ${name}`]);
    }
  }
  return { ends, excused };
}

export const SILENCE: Invariants<Subject> = {
  async *'status lists what needs a person, and nothing else'(subject) {
    const { ends, excused } = await follow(subject);
    const { listed } = subject;
    for (const end of ends)
      if (!end.some((entry) => listed.includes(entry)))
        yield `a wait ends at ${end.join(' or ')}, and status lists only [${listed}]`;
    for (const entry of listed)
      if (!ends.flat().includes(entry) && !excused.includes(entry))
        yield `status lists ${entry}, where no wait ends`;
  },

  async *'a decision wakes the job that asked'({ db }) {
    const query = `SELECT id FROM approvals a WHERE issue IS NULL AND status IN ('approved', 'rejected')
      AND NOT EXISTS (SELECT 1 FROM wakes w WHERE w.job_id = a.job_id)`;
    for (const { id } of await db.all<{ id: string }>(query))
      yield `${id} was decided, and its job has had no wake`;
  },
};
