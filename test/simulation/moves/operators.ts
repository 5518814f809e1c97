import type { World } from '../world.ts';
import type { Move, Moves } from './move.ts';

function ask(weight: number, name: string, input: (world: World) => object | Promise<object>): Move {
  return { weight, make: async (world) => world.perform({ operator: 'operator' }, name, await input(world)) };
}

const onIssue = (world: World) => ({ issue: world.someIssue() });
const withText = (world: World) => ({ ...onIssue(world), message: `note ${world.serial()}` });

async function someRow(world: World, query: string): Promise<object> {
  return world.dice.pick(await world.store.read((db) => db.all<object>(query))) ?? {};
}

const approval = (world: World) =>
  someRow(world, "SELECT id FROM approvals WHERE status = 'pending' ORDER BY seq");

/** The person asks the provider, and tells the truth. */
export function resolution({ dice, facts, provider }: World): object {
  const call = dice.pick(facts.calls.filter(({ status }) => status === 'unknown'));
  return call ? { call: call.id, as: provider.hasHappened(call) ? 'succeeded' : 'failed' } : {};
}

export function requestForChanges(world: World): object {
  const issue = world.dice.pick(world.facts.issues.filter(({ status }) => status === 'in_review'));
  return issue ? { ...withText(world), issue: issue.name } : {};
}

export const OPERATORS: Moves = {
  comment: ask(4, 'issue_comment', withText),
  'wake an agent': ask(2, 'wake', (world) => ({
    agent: world.someAgent(),
    taskKey: world.dice.pick([undefined, 'errand']),
  })),
  'wake for an issue': ask(2, 'wake', (world) => {
    const issue = world.dice.pick(world.facts.issues);
    const taskKey = world.dice.pick([undefined, undefined, 'errand']);
    return { agent: issue?.assigneeAgent ?? world.someAgent(), issue: issue?.name, taskKey };
  }),
  'cancel a run': ask(2, 'cancel', ({ dice, facts }) => ({
    run: dice.pick(facts.live)?.id,
    hold: dice.chance(0.3),
  })),
  'cancel everything': ask(1, 'cancel', ({ dice }) => ({ all: dice.chance(0.3) })),
  pause: ask(1, 'pause', (world) => ({ agent: world.someAgent() })),
  resume: ask(3, 'resume', () => ({ all: true })),
  retry: ask(3, 'issue_retry', (world) => ({ ...onIssue(world), fresh: world.dice.chance(0.2) })),
  assign: ask(1, 'issue_assign', (world) => ({ ...onIssue(world), agent: world.someAgent() })),
  create: ask(1, 'issue_create', (world) => ({ title: 'Errand', agent: world.someAgent() })),
  'check out': ask(1, 'issue_checkout', onIssue),
  release: ask(1, 'issue_release', onIssue),
  finish: ask(1, 'issue_done', onIssue),
  'send to review': ask(1, 'issue_review', onIssue),
  'ask for changes': ask(3, 'issue_comment', requestForChanges),
  block: ask(1, 'issue_block', withText),
  'cancel an issue': ask(2, 'issue_cancel', onIssue),
  'add a blocker': ask(2, 'issue_add_blocker', (world) => ({
    ...onIssue(world),
    blocker: world.someIssue(),
  })),
  'remove a blocker': ask(1, 'issue_remove_blocker', (world) =>
    someRow(world, 'SELECT issue, blocker FROM blockers WHERE declared = 0 ORDER BY issue, blocker'),
  ),
  approve: ask(4, 'approve', approval),
  'resolve a call': ask(6, 'ledger_resolve', resolution),
  reject: ask(1, 'reject', approval),
};
