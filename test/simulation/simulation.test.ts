import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { TEMPERS } from './moves/agents.ts';
import { MOVES, PROJECT_MOVES } from './moves/index.ts';
import { SPELLS } from './moves/spells.ts';
import { MISHAPS } from './project/project.ts';
import { FATES } from './provider.ts';
import { type Outcome, simulate } from './simulate.ts';

const SEEDS = 200;

function crashPoints(): string[] {
  const folder = new URL('../../reconciler/', import.meta.url);
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => [...readFileSync(new URL(file, folder), 'utf8').matchAll(/crashPoint\('(.+?)'\)/g)])
    .map(([, name]) => `crash ${name}`);
}

describe(`${SEEDS} simulated histories`, () => {
  const outcomes: Outcome[] = [];
  beforeAll(async () => {
    for (let seed = 1; seed <= SEEDS; seed++) outcomes.push(await simulate(seed));
  }, 180_000);

  it('keep every invariant and come to rest', () => {
    expect(outcomes.flatMap(({ failure }) => failure ?? []).join('\n')).toBe('');
  });

  it('make every move, crash at every crash point, and reach the rarer events', () => {
    const events = ['run.adopted', 'run.timed_out', 'wake.merged', 'budget.exhausted', 'budget.ok'];
    const wanted = [
      ...Object.keys({ ...MOVES, ...PROJECT_MOVES }).map((name) => `move ${name}`),
      ...Object.keys(TEMPERS).map((name) => `temper ${name}`),
      ...[...events, 'routine.fired', 'agent.timer', 'approval.approved'].map((type) => `event ${type}`),
      ...Object.keys(SPELLS).map((name) => `temper meets ${name}`),
      ...[
        'limit stated',
        'changes asked for',
        'wait in a cycle',
        'wait for an idle issue',
        'event agent.released',
      ],
      ...Object.keys(FATES).map((name) => `fate ${name}`),
      ...['replayed', 'refused', 'unknown', 'settling'].map((type) => `event call.${type}`),
      ...['happened', 'absent', 'unsure'].map((verdict) => `verdict ${verdict}`),
      ...[
        'recovery before the gate',
        'recovery after the gate',
        'key honoured',
        'verify too early',
        'call shared',
      ],
      ...['operation ledger_resolve', 'temper runs reeve', 'temper runs build', 'event step.blocked'],
      ...MISHAPS.map((name) => `request ${name}`),
      ...['check failed', 'feedback heard', 'done by a merge', 'done with no change'],
      ...crashPoints(),
    ];
    expect(wanted).toContain('crash run:identified');
    expect(wanted.filter((what) => !outcomes.some(({ tally }) => tally.has(what)))).toEqual([]);
  });

  it('depend on the seed alone', async () => {
    const withRoutine = outcomes.findIndex(({ tally }) => tally.has('event routine.fired')) + 1;
    for (const seed of [SEEDS, 1, withRoutine])
      expect((await simulate(seed)).history).toEqual(outcomes[seed - 1]?.history);
    expect(new Set(outcomes.map(({ history }) => history.join())).size).toBe(SEEDS);
  });
});
