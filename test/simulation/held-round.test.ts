import { expect, it } from 'vitest';
import { Daemon } from './daemon.ts';
import { EMBEDDED, emptyStore } from './database.ts';
import { act, TEMPERS } from './moves/agents.ts';
import { Senders } from './senders.ts';
import { World } from './world.ts';

it.each(['issue_review', 'issue_block'])('sees a merge while %s holds a further round up', async (verb) => {
  const world = new World(8);
  const { project, repository, dice } = world;
  world.crashRate = 0;
  world.drawTemper = () => ['finishes', TEMPERS.finishes];
  // Every run edits and reports at once, and no check or request fails.
  dice.chance = (probability) => probability > 0.5;
  world.store = await emptyStore(EMBEDDED, { now: () => world.now, random: dice.next });
  repository.add('Fleet', {});
  const { key } = repository.add('Project', { repo: '/code' });
  const agent = repository.add('Agent', { adapter: { type: 'process', command: 'agent' }, project: key });
  const issue = repository.add('Issue', { title: 'Work', assigneeAgent: agent.key }).name;
  repository.commit();
  const daemon = new Daemon(world);
  async function pass() {
    world.now += 60_000;
    daemon.begin({ sync: true, schedules: false, sweep: true });
    await daemon.advance();
    await Senders.advance(world);
    for (const process of world.processes) await act(world, process);
  }
  await pass();
  await pass();
  expect(world.facts.issues[0].status).toBe('in_review');
  await world.perform({ operator: 'operator' }, 'issue_comment', { issue, message: 'Once more' });
  await pass();
  expect(world.tally.get('operation issue_done')).toBe(2);
  expect(await world.perform({ operator: 'operator' }, verb, { issue, message: 'Enough' })).toBe(true);

  const [[branch, tip]] = project.remote.branches;
  project.remote.merge(branch, tip, true);
  await pass();
  expect(world.facts.issues[0].status).toBe('done');
  expect(project.pushes).toHaveLength(1);
});
