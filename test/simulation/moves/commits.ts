import type { Kind } from '../../../specs/resource.ts';
import type { Draft } from '../repository.ts';
import type { World } from '../world.ts';
import { TOOLS } from './calls.ts';
import { declareRunSpecs, declareTools } from './jobs.ts';
import type { Move, Moves } from './move.ts';

export const RETRY_DELAYS_SEC = [120];
export const POLL_SEC = 60;

const CRONS = ['0 * * * *', '*/10 * * * *'] as const;
const STATUSES = ['backlog', 'todo', 'in_progress', 'blocked', 'in_review', 'done', 'cancelled'] as const;

const keyOf = ({ dice, repository }: World, kind: Kind) => dice.pick(repository.present(kind))?.key;

const keyOfProject = ({ repository }: World) => repository.present('Project')[0]?.key;

/** Only an earlier issue is a parent or a blocker, so git never declares a cycle. */
function earlierIssue({ dice, repository: { drafts } }: World, draft?: Draft): string | undefined {
  const earlier = drafts.slice(0, draft && drafts.indexOf(draft));
  return dice.pick(earlier.filter(({ kind }) => kind === 'Issue'))?.key;
}

function assignee(world: World) {
  const who = world.dice.next();
  return {
    assigneeAgent: who < 0.8 ? keyOf(world, 'Agent') : undefined,
    assigneeUser: who > 0.94 ? 'operator' : undefined,
  };
}

const budget = ({ dice }: World, rate: number) =>
  dice.chance(rate) ? { monthlyUsd: dice.between(1, 4) / 2 } : undefined;

const heartbeat = ({ dice }: World) => ({
  intervalSec: dice.pick([0, 0, 0, 600]),
  wakeOnAssignment: dice.chance(0.93),
  wakeOnOnDemand: dice.chance(0.93),
  wakeOnAutomation: dice.chance(0.93),
});

function addAgent(world: World): void {
  const { dice, repository } = world;
  repository.add('Agent', {
    adapter: { type: 'process', command: 'agent', timeoutSec: 900, graceSec: 10 },
    tools: TOOLS,
    project: keyOfProject(world),
    completion: dice.pick(['exit', 'report']),
    maxConcurrentRuns: dice.between(1, 2),
    autoRecover: dice.chance(0.9),
    heartbeat: heartbeat(world),
    budget: budget(world, 0.3),
  });
}

function addIssue(world: World): void {
  const { dice, repository } = world;
  repository.add('Issue', {
    title: 'Work',
    ...assignee(world),
    priority: dice.pick(['high', 'medium', 'low']),
    parent: dice.chance(0.2) ? earlierIssue(world) : undefined,
    blockedBy: dice.chance(0.25) ? [earlierIssue(world)] : [],
    runSpec: dice.chance(world.project ? 0.15 : 0.5) ? keyOf(world, 'RunSpec') : undefined,
  });
}

function addRoutine(world: World): void {
  const { dice, repository } = world;
  repository.add('Routine', {
    cron: dice.pick(CRONS),
    catchUp: dice.pick(['latest', 'none', 'all']),
    maxCatchUp: 2,
    overlap: dice.pick(['coalesce', 'skip', 'allow']),
    issue: { title: 'Routine work', ...assignee(world) },
  });
}

export function firstCommit(world: World): void {
  const { dice, repository } = world;
  repository.add('Fleet', {
    maxConcurrentRuns: dice.between(2, 4),
    transientRetryDelaysSec: RETRY_DELAYS_SEC,
    maxCreatedIssues: 2,
    maxIssueDepth: 2,
  });
  if (world.project) repository.add('Project', { repo: '/code', pollSec: POLL_SEC });
  declareTools(world);
  declareRunSpecs(world);
  for (let left = dice.between(1, 2); left > 0; left--) addAgent(world);
  // A delivery costs as much as several runs.
  for (let left = dice.between(2, world.project ? 2 : 4); left > 0; left--) addIssue(world);
  if (!world.project && dice.chance(0.15)) addRoutine(world);
  repository.commit();
}

export function raiseBudgets({ repository }: World): void {
  for (const { spec } of [...repository.present('Fleet'), ...repository.present('Agent')])
    if (spec.budget) spec.budget = { monthlyUsd: 100 };
  repository.commit();
}

function commit(weight: number, change: (world: World) => unknown): Move {
  return {
    weight,
    make(world) {
      change(world);
      world.repository.commit();
    },
  };
}

/** Changes the spec of one resource of a kind. */
function edit(weight: number, kind: Kind, fields: (world: World, draft: Draft) => object): Move {
  return commit(weight, (world) => {
    const draft = world.dice.pick(world.repository.present(kind));
    if (!draft) return;
    Object.assign(draft.spec, fields(world, draft));
    world.note(`${draft.name} is now ${JSON.stringify(draft.spec)}`);
  });
}

/** Changes whether, or under what name, an agent, issue or routine is declared. */
function redeclare(weight: number, from: (draft: Draft) => boolean, to: (draft: Draft) => Partial<Draft>) {
  return commit(weight, (world) => {
    const movable = world.repository.drafts.filter(({ kind }) =>
      ['Agent', 'Issue', 'Routine'].includes(kind),
    );
    const draft = world.dice.pick(movable.filter(from));
    if (!draft) return;
    world.note(`${draft.name}: ${JSON.stringify(to(draft))}`);
    Object.assign(draft, to(draft));
  });
}

export const COMMITS: Moves = {
  'add an issue': commit(3, addIssue),
  'add an agent': commit(1, addAgent),
  'add a routine': commit(1, (world) => world.repository.present('Routine').length > 0 || addRoutine(world)),
  remove: redeclare(
    2,
    (draft) => !draft.removed,
    () => ({ removed: true }),
  ),
  'bring back': redeclare(
    2,
    (draft) => draft.removed,
    () => ({ removed: false }),
  ),
  rename: redeclare(
    1,
    (draft) => !draft.removed,
    ({ key, name }) => ({ name: name === key ? `${key}-renamed` : key }),
  ),
  reassign: edit(2, 'Issue', assignee),
  'declare a status': edit(2, 'Issue', ({ dice }) => ({ status: dice.pick(STATUSES) })),
  'declare blockers': edit(2, 'Issue', (world, draft) => ({
    blockedBy: world.dice.chance(0.7) ? [earlierIssue(world, draft)] : [],
  })),
  'declare blockers for work under way': commit(1, (world) => {
    for (const draft of world.repository.present('Issue'))
      if (world.facts.live.some(({ issue }) => issue === draft.name))
        draft.spec.blockedBy = [earlierIssue(world, draft)];
  }),
  // Git alone and the operations alone each refuse a cycle, and chance seldom brings the two together.
  'close a cycle': {
    weight: 1,
    async make(world) {
      const [first, second] = world.repository.present('Issue');
      if (!first || !second) return;
      await world.perform({ operator: 'operator' }, 'issue_add_blocker', {
        issue: first.name,
        blocker: second.name,
      });
      second.spec.blockedBy = [first.key];
      world.repository.commit();
    },
  },
  'declare a parent': edit(1, 'Issue', (world, draft) => ({ parent: earlierIssue(world, draft) })),
  'pause an agent in git': edit(1, 'Agent', (_, { spec }) => ({ paused: !spec.paused })),
  "change an agent's budget": edit(1, 'Agent', (world) => ({ budget: budget(world, 0.7) })),
  "change an agent's heartbeat": edit(1, 'Agent', (world) => ({ heartbeat: heartbeat(world) })),
  'change the fleet': edit(1, 'Fleet', (world) => ({
    paused: world.dice.chance(0.2),
    budget: budget(world, 0.4),
    maxConcurrentRuns: world.dice.between(1, 4),
  })),
  'change a routine': edit(1, 'Routine', ({ dice }) => ({
    paused: dice.chance(0.3),
    cron: dice.pick(CRONS),
  })),
  'commit a typo': { weight: 1, make: ({ repository }) => repository.commit({ valid: false }) },
  'lose or regain the repository': {
    weight: 1,
    make({ repository, dice }) {
      repository.readable = !repository.readable || dice.chance(0.5);
    },
  },
};
