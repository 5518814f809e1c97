import { expect, it } from 'vitest';
import { holdOn, refusalOf } from '../../reconciler/rules/availability.ts';
import { announceBudgets, describeBudget } from '../../reconciler/rules/budgets.ts';
import { claimOf, whyNoHost } from '../../reconciler/rules/placement.ts';
import { modelToPrice, priced } from '../../reconciler/rules/pricing.ts';
import { agent, fault, host, world } from './facts.ts';

const budget = { monthlyUsd: 1 };
const faulty = (cause) => agent({}, { holds: [fault({ cause })] });

it.each([
  ['agent ann was removed from git', agent({}, { archivedAt: 1 }), {}],
  ['the fleet is paused', agent(), { fleet: { paused: true } }],
  ['agent ann is paused in git', agent({ paused: true }), {}],
  ['agent ann is paused', agent({}, { paused: true }), {}],
  [
    'agent ann is over budget ($1.00 of $1.00 spent this month)',
    agent({ budget }),
    { spend: { ann: 1 - 1e-12 } },
  ],
  [
    'the fleet is over budget ($1.10 of $1.00 spent this month)',
    agent(),
    { fleet: { budget }, spend: { ann: 0.5, bo: 0.6 } },
  ],
  [undefined, agent({ budget }), { spend: { ann: 0.99, bo: 5 } }],
  ['agent ann is at a usage limit: it broke', faulty('limit'), {}],
  ['agent ann cannot reach its provider: it broke', faulty('outage'), {}],
  ['agent ann was refused by its provider: it broke', faulty('login'), {}],
  ['agent ann keeps failing: it broke', faulty('failing'), {}],
])('holds an agent because: %s', (why, held, facts) => {
  expect(holdOn(held, world(facts))?.why).toBe(why);
});

it.each([
  ['declare it again', true, agent({}, { archivedAt: 1 }), {}],
  ['set paused: false in the Fleet', false, agent(), { fleet: { paused: true } }],
  ['set paused: false in ann.yaml', false, agent({ paused: true }), {}],
  [
    'raise budget.monthlyUsd in ann.yaml, or wait for next month',
    true,
    agent({ budget }),
    { spend: { ann: 1 } },
  ],
])('names the remedy for a hold: %s', (remedy, needsPerson, held, facts) => {
  expect(holdOn(held, world(facts))).toMatchObject({ remedy, needsPerson });
});

it('refuses only the wakes that are switched off, and all for an agent that was removed', () => {
  const choosy = agent({ heartbeat: { wakeOnAssignment: false } });
  expect(refusalOf(choosy, 'assignment').remedy).toBe('set heartbeat.wakeOnAssignment: true in ann.yaml');
  expect(refusalOf(choosy, 'on_demand')).toBeNull();
  expect(refusalOf(agent({}, { archivedAt: 1 }), 'on_demand').kind).toBe('archived');
});

it.each([
  [0.79, undefined, []],
  [0.8, undefined, ['warning']],
  [0.9, 'warning', []],
  [1, 'warning', ['exhausted']],
  [0, 'exhausted', ['ok']],
])('at $%d of $1, after announcing %s, announces %j', (usd, announced, levels) => {
  const actions = announceBudgets(
    [agent({ budget })],
    new Map([['ann', announced]]),
    world({ spend: { ann: usd } }),
  );
  expect(actions).toMatchObject(levels.map((level) => ({ type: 'announce_budget', agent: 'ann', level })));
});

it('does not round a small spend to nothing', () => {
  expect(describeBudget({ spentUsd: 0.0012, limitUsd: null })).toBe('$0.0012 spent this month');
  expect(describeBudget({ spentUsd: 0, limitUsd: 0.1 })).toBe('$0.00 of $0.10 spent this month');
});

const tokens = { inputTokens: 1e6, outputTokens: 1e6 };
const prices = { big: { input: 1, cachedInput: 0.5, output: 10 } };
const withDefault = { ...prices, default: { input: 2, output: 3 } };

it.each([
  [11, tokens, 'big', prices],
  [11.5, { ...tokens, cachedInputTokens: 1e6 }, 'big', prices],
  [7, { ...tokens, cachedInputTokens: 1e6 }, null, withDefault],
  [0.25, { ...tokens, costUsd: 0.25 }, 'big', prices],
  [undefined, tokens, 'constructor', prices],
  [1, { inputTokens: 1e6, outputTokens: null }, 'big', prices],
  [undefined, { inputTokens: null, outputTokens: null }, 'big', prices],
  [5, tokens, 'unlisted', withDefault],
])('gives a cost of %s to %j of model %s', (costUsd, usage, model, table) => {
  expect(priced(usage, model, table).costUsd).toBe(costUsd);
});

it('prices the model that answered, or else the one that was asked for', () => {
  const names = [
    ['big', 'default'],
    ['big-2026', 'big'],
    [null, 'small'],
  ];
  expect(names.map((pair) => modelToPrice(...pair, withDefault))).toEqual(['big', 'big', null]);
});

const needsGpu = agent({ hostSelector: { gpu: 'yes' } });
const labels = { gpu: 'yes' };

it('lets a host claim only the agents that select it', () => {
  const hosts = [
    host('a', { labels }),
    host('b', { labels }),
    host('c', { labels, draining: true }),
    host('d'),
  ];
  const claim = { host: 'a', keepers: ['b'], finishers: ['c'], isDraining: false };
  expect(claimOf('a', needsGpu, world({ hosts }))).toEqual(claim);
  expect(claimOf('d', needsGpu, world({ hosts }))).toBeNull();
  expect(claimOf('d', agent(), world({ hosts })).keepers).toEqual(['a', 'b']);
  expect(claimOf('a', needsGpu, world())).toEqual({ ...claim, keepers: [], finishers: [] });
});

it.each([
  [null, []],
  [null, [host('a', { labels })]],
  ['every host that can run agent ann is draining', [host('a', { labels, draining: true }), host('b')]],
  ['every host that can run agent ann has a capacity of 0', [host('a', { labels, capacity: 0 }), host('b')]],
  ['no live host has the labels in the hostSelector of agent ann', [host('a')]],
])('finds no host because: %s', (why, hosts) => {
  expect(whyNoHost(needsGpu, world({ hosts }))).toBe(why);
});

it('counts on a draining host only for the steps of its own jobs', () => {
  const draining = world({ hosts: [host('a', { labels, draining: true })] });
  expect(whyNoHost(needsGpu, draining, 'a')).toBeNull();
  expect(whyNoHost(needsGpu, draining, 'gone')).toContain('is draining');
});
