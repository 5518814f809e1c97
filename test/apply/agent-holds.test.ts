import { describe, expect, it } from 'vitest';
import { askForProbe } from '../../reconciler/apply/agent-holds.ts';
import { agentStates, getAgent } from '../../state/tables/agents.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { fault } from '../rules/facts.ts';
import { NOW, scene } from './scene.ts';

async function held(...holds) {
  const world = await scene();
  await agentStates.update(world.tx, 'dev', { holds });
  return { ...world, holds: async () => (await getAgent(world.tx, 'dev')).holds };
}

describe('a hold on an agent', () => {
  it.each([true, false])(
    'is logged with its remedy, and told to people if it is news: %s',
    async (isNews) => {
      const { does, notices } = await scene();
      const hold = fault({ probeAt: NOW });
      const message = 'agent dev was refused by its provider: it broke';
      const remedy = 'mend the cause (its next run tries it again), then: reeve resume dev';
      expect(await does('hold_agent', { agent: 'dev', hold, isNews })).toEqual([
        `agent.held [dev] ${message}. To let it run: ${remedy}`,
      ]);
      expect(await notices()).toEqual(isNews ? [`agent.held [dev login] ${message} -> ${remedy}`] : []);
    },
  );

  it("takes the place of its own host's, and is lifted apart from the others", async () => {
    const [onA, onB, newer] = [fault({ host: 'a' }), fault({ host: 'b' }), fault({ host: 'a', probes: 1 })];
    const { does, holds } = await held(onA, onB);
    await does('hold_agent', { agent: 'dev', hold: newer });
    expect(await holds()).toEqual([onB, newer]);
    await does('release_agent', { agent: 'dev', hold: onB });
    expect(await holds()).toEqual([newer]);
    await does('release_agent', { agent: 'dev', hold: newer });
    expect(await holds()).toBeNull();
  });

  it('is the only one of an agent that had none', async () => {
    const { tx, does } = await scene();
    await does('hold_agent', { agent: 'dev', hold: fault() });
    expect((await getAgent(tx, 'dev')).holds).toEqual([fault()]);
  });

  it.each([
    [{ host: 'a' }, 'agent dev is no longer held on host a: why', true],
    [{ needsPerson: false }, 'agent dev is no longer held: why', false],
  ])('with %j ends as "%s", told to those who heard of it', async (fields, message, isTold) => {
    const { does, notices } = await held(fault(fields));
    expect(await does('release_agent', { agent: 'dev', hold: fault(fields) })).toEqual([
      `agent.released [dev] ${message}`,
    ]);
    expect(await notices()).toEqual(isTold ? [`agent.released [dev login] ${message}`] : []);
  });

  it.each([
    ['before its stated end', NOW + 1, NOW],
    ['at its stated end', NOW, NOW + 500],
    ['with no stated end', null, NOW + 500],
  ])('that is lifted %s brings retries forward only if they waited for it', async (_, until, due) => {
    const { does, wake, all } = await held(fault({ until }));
    for (const notBefore of [null, NOW - 500, NOW + 500]) await wake({ taskKey: `${notBefore}`, notBefore });
    await does('release_agent', { agent: 'dev', hold: fault({ until }) });
    expect((await all(wakes)).map(({ notBefore }) => notBefore)).toEqual([null, NOW - 500, due]);
  });

  it('is probed at once when a person asks for work', async () => {
    const { tx, holds } = await held(fault({ probeAt: null }));
    await askForProbe(tx, null);
    await askForProbe(tx, await getAgent(tx, 'dev'));
    expect(await holds()).toEqual([fault({ probeAt: NOW })]);
  });

  it.each([
    [true, ['run-1', null, 'run-1']],
    [false, ['run-1', 'run-1', 'run-1']],
  ])(
    "has the next run as its probe, but for another host's in a shared store: %s",
    async (isShared, probes) => {
      const { tx, queued, holds } = await held(...['here', 'there', null].map((host) => fault({ host })));
      tx.isShared = isShared;
      await queued();
      expect((await holds()).map(({ probe }) => probe)).toEqual(probes);
    },
  );
});

it("keeps count of an agent's failures in a row", async () => {
  const { tx, does } = await scene();
  await does('count_strikes', { agent: 'dev', strikes: 2 });
  expect(await getAgent(tx, 'dev')).toMatchObject({ strikes: 2 });
});
