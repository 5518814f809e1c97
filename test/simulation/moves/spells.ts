import type { RunFailure } from '../../../reconciler/ports.ts';
import type { World } from '../world.ts';
import type { Moves } from './move.ts';

const MINUTE_MS = 60_000;
const LENGTHS_MS = [1, 20, 300, 6 * 24 * 60].map((minutes) => minutes * MINUTE_MS) as [number, ...number[]];

/** What can be wrong with an agent for a time, and what each of its runs then fails with. */
export const SPELLS = {
  'a limit with a stated end': (until) => ({ code: 'rate_limited', class: 'transient', retryAt: until }),
  'a limit with no stated end': () => ({ code: 'rate_limited', class: 'transient' }),
  'a spent allowance': () => ({ code: 'rate_limited', class: 'transient', isUsageLimit: true }),
  'an outage': () => ({ code: 'provider_unavailable', class: 'transient' }),
  'a refused login': () => ({ code: 'auth_failed', class: 'auth' }),
  'a missing program': () => ({ code: 'no_such_command', class: 'setup' }),
} satisfies Record<string, (until: number) => Omit<RunFailure, 'message'>>;

export interface Spell {
  name: keyof typeof SPELLS;
  until: number;
}

/** An agent's account is the same under a new name. */
export const accountOf = (agent: string) => agent.replace('-renamed', '');

export function spellOn({ spells, now }: World, agent: string): Spell | undefined {
  const spell = spells.get(accountOf(agent));
  return spell && spell.until > now ? spell : undefined;
}

export const WEATHER: Moves = {
  'begin a bad spell for an agent': {
    weight: 6,
    make(world) {
      const { dice, now } = world;
      const names = Object.keys(SPELLS) as Spell['name'][];
      const spell = {
        name: dice.pick(['a limit with a stated end', ...names]),
        until: now + dice.pick(LENGTHS_MS),
      };
      const agent = world.someAgent();
      world.spells.set(accountOf(agent), spell);
      world.note(`${agent} meets ${spell.name} until ${new Date(spell.until).toISOString()}`);
    },
  },
};
