import { expect, it } from 'vitest';
import { Daemon } from './daemon.ts';
import { EMBEDDED, emptyStore } from './database.ts';
import { World } from './world.ts';

it.each([
  { verb: 'issue_cancel', stops: true },
  { verb: 'issue_done', stops: false },
])('$verb on an issue in review stops its live run: $stops', async ({ verb, stops }) => {
  const world = new World(1);
  world.crashRate = 0;
  world.drawTemper = () => ['hangs', { weight: 1, script: () => [] }];
  world.store = await emptyStore(EMBEDDED, { now: () => world.now, random: world.dice.next });
  world.repository.add('Fleet', {});
  const agent = world.repository.add('Agent', { adapter: { type: 'process', command: 'agent' } });
  const issue = world.repository.add('Issue', { title: 'Work', assigneeAgent: agent.key });
  world.repository.commit();
  const daemon = new Daemon(world);
  daemon.begin({ sync: true, schedules: false, sweep: true });
  await daemon.advance();

  expect(await world.perform({ runId: world.facts.live[0].id }, 'issue_review', {})).toBe(true);
  expect(await world.perform({ operator: 'operator' }, verb, { issue: issue.name })).toBe(true);
  expect(world.facts.live[0].stopRequest !== null).toBe(stops);
});
