import { describe, expect, it } from 'vitest';
import { agentStates, getAgent } from '../../state/tables/agents.ts';
import { findResource } from '../../state/tables/resources.ts';
import { routineStates, slots } from '../../state/tables/routines.ts';
import { fleet, reporter } from '../execution/specs.ts';
import { issue, resource } from '../support/resources.ts';
import { NOW, resourcesIn, scene } from './scene.ts';

const [AGENT, ISSUE, FLEET, ROUTINE] = await Promise.all(
  [
    reporter('new'),
    issue('work'),
    fleet({}),
    resource('Routine', 'daily', { cron: '@daily', issue: { title: 'Look', assigneeUser: 'pat' } }),
  ].map(async (text) => (await resourcesIn(text))[0]),
);
const paused = (declared) => ({ ...declared, spec: { ...declared.spec, paused: true } });

describe('a resource', () => {
  it('is stored with an id of its kind, and an agent starts unpaused', async () => {
    const { tx, does } = await scene();
    expect(await does('declare_resource', { resource: AGENT, change: 'create', reason: 'added' })).toEqual([
      'resource.created [new] Agent new added',
    ]);
    expect(await getAgent(tx, 'new')).toMatchObject({ id: 'agent-4', paused: false, strikes: 0 });
    expect(await does('declare_resource', { resource: ISSUE, change: 'create', reason: 'added' })).toEqual([
      'resource.created [work] Issue work added',
    ]);
    expect(await agentStates.find(tx, 'work')).toBeNull();
    expect(await routineStates.select(tx, '')).toEqual([]);
  });

  it.each([
    ['update', 'resource.updated'],
    ['restore', 'resource.created'],
  ])('keeps its id and what the runtime owns through an %s', async (change, type) => {
    const { tx, does } = await scene();
    await agentStates.update(tx, 'dev', { paused: true });
    const { id } = await getAgent(tx, 'dev');
    expect(await does('archive_resource', { kind: 'Agent', name: 'dev', reason: 'removed' })).toEqual([
      'resource.archived [dev] Agent dev removed',
    ]);
    expect(await getAgent(tx, 'dev')).toMatchObject({ archivedAt: NOW });
    expect(await does('declare_resource', { resource: { ...AGENT, name: 'dev' }, change })).toEqual([
      `${type} [dev] Agent dev why`,
    ]);
    expect(await getAgent(tx, 'dev')).toMatchObject({ id, paused: true, archivedAt: null, spec: AGENT.spec });
  });

  it('moves to another file with no event', async () => {
    const { tx, does } = await scene();
    expect(await does('move_resource', { kind: 'Agent', name: 'dev', file: 'team.yaml' })).toEqual([]);
    expect(await findResource(tx, 'Agent', 'dev')).toMatchObject({ file: 'team.yaml' });
  });

  it.each([
    ['Issue', 'work', 'job', { name: 'job' }],
    ['Agent', 'dev', 'work', { name: 'work', assigneeAgent: 'work' }],
  ])('%s %s takes its history to the name %s', async (kind, from, to, expected) => {
    const world = await scene();
    expect(await world.does('rename_resource', { kind, from, to })).toEqual([
      `resource.renamed [${to}] ${kind} ${to} renamed: why`,
    ]);
    expect(await world.issue(expected.name)).toMatchObject(expected);
  });

  it('cannot take the name of an issue that was made at run time', async () => {
    const { does, addIssue } = await scene();
    await addIssue('made', { origin: 'person' });
    await expect(does('rename_resource', { kind: 'Issue', from: 'work', to: 'made' })).rejects.toMatchObject({
      kind: 'conflict',
      message:
        'issue work cannot be renamed to made, since an issue made at run time has that name. Choose another name.',
    });
  });
});

describe('a Routine', () => {
  const [LATER, DUE] = [NOW + 1000, NOW + 500];

  /** It was declared at `NOW` and has the slots given. The time is `LATER`. */
  async function scheduled(declared, nextSlotAt, lastSlotAt = NOW) {
    const world = await scene();
    await world.does('declare_resource', { resource: declared, change: 'create' });
    await world.does('advance_routine', { routine: 'daily', lastSlotAt, nextSlotAt });
    world.tx.now = LATER;
    return { ...world, state: () => routineStates.get(world.tx, 'daily') };
  }

  it('counts from when it is first applied', async () => {
    const { tx, does } = await scene();
    expect(await does('declare_resource', { resource: ROUTINE, change: 'create' })).toEqual([
      'resource.created [] Routine daily why',
    ]);
    expect(await routineStates.get(tx, 'daily')).toMatchObject({ lastSlotAt: NOW, nextSlotAt: null });
  });

  it.each([
    ['counts from the edit', ROUTINE, LATER + 500, NOW, LATER],
    ['keeps a slot that is already due', ROUTINE, DUE, NOW, DUE - 1],
    ['does not make up for a slot of its pause', paused(ROUTINE), DUE, NOW, LATER],
    ['does not fire a slot again after the clock went back', ROUTINE, null, LATER + 9, LATER + 9],
  ])('that is edited %s', async (_, before, next, last, lastSlotAt) => {
    const { does, state } = await scheduled(before, next, last);
    await does('declare_resource', { resource: ROUTINE, change: 'update' });
    expect(await state()).toMatchObject({ lastSlotAt, nextSlotAt: null });
  });

  it('that is removed and comes back does not fire for the time between', async () => {
    const { does, state } = await scheduled(ROUTINE, DUE);
    await does('archive_resource', { kind: 'Routine', name: 'daily' });
    await does('declare_resource', { resource: ROUTINE, change: 'restore' });
    expect(await state()).toMatchObject({ lastSlotAt: LATER });
  });

  const [DROPPED, KEPT] = [
    { lastSlotAt: LATER, nextSlotAt: null },
    { lastSlotAt: NOW, nextSlotAt: DUE },
  ];
  const namesake = { ...AGENT, name: 'daily', spec: { ...AGENT.spec, paused: true } };

  it.each([
    [
      'drops it when the pause ends',
      true,
      [['declare_resource', { resource: FLEET, change: 'update' }]],
      DROPPED,
    ],
    ['drops it when a paused Fleet is removed', true, [['archive_resource', FLEET]], DROPPED],
    ['keeps it when a Fleet at work is removed', false, [['archive_resource', FLEET]], KEPT],
    [
      'keeps it whatever becomes of an agent of the same name',
      true,
      [
        ['declare_resource', { resource: namesake, change: 'create' }],
        ['declare_resource', { resource: namesake, change: 'update' }],
        ['archive_resource', namesake],
      ],
      KEPT,
    ],
  ])('with a slot due %s', async (_, isPaused, changes, expected) => {
    const { does, state } = await scheduled(ROUTINE, DUE);
    if (isPaused) await does('declare_resource', { resource: paused(FLEET), change: 'update' });
    for (const [type, change] of changes) await does(type, change);
    expect(await state()).toMatchObject(expected);
  });

  it.each([
    ['fired', 'routine.fired'],
    ['coalesced', 'routine.skipped'],
  ])('records a slot that %s as %s', async (outcome, type) => {
    const { tx, does } = await scene();
    const slot = { routine: 'daily', slotAt: NOW, outcome, issue: 'work' };
    expect(await does('record_slot', { slot })).toEqual([
      `${type} [work] routine daily slot 2026-01-10T00:00:00.000Z ${outcome}: why`,
    ]);
    expect(await slots.select(tx, '')).toMatchObject([slot]);
  });
});

it("notes when an agent's timer fired", async () => {
  const { tx, does } = await scene();
  expect(await does('advance_timer', { agent: 'dev', to: NOW - 5 })).toEqual([
    'agent.timer [dev] agent dev: why',
  ]);
  expect(await getAgent(tx, 'dev')).toMatchObject({ timerAt: NOW - 5 });
});
