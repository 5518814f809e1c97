import { ReeveError } from '../../specs/errors.ts';
import { MAX_DURATION_SEC } from '../../specs/limits.ts';
import { didYouMean } from '../../specs/suggest.ts';
import type { EffectOptions } from './types.ts';

type Check = [wanted: string, accepts: (value: unknown) => boolean];

const isText = (value: unknown) => typeof value === 'string' && value !== '';
const fields: Check = ['a list of argument names', (value) => Array.isArray(value) && value.every(isText)];
const oneOf = (...words: unknown[]): Check => [
  `one of ${words.join(', ')}`,
  (value) => words.includes(value),
];

const CHECKS: Record<keyof EffectOptions<never>, Check> = {
  scope: fields,
  optional: fields,
  ignore: fields,
  key: ['text that is not empty', isText],
  sideEffect: oneOf('external', 'memory', 'local', 'read_only'),
  onUnknown: oneOf('ask', 'retry'),
  verify: ['a function', (value) => typeof value === 'function'],
  settleSec: [
    `a number of seconds from 0 to ${MAX_DURATION_SEC}`,
    (value) => typeof value === 'number' && value >= 0 && value <= MAX_DURATION_SEC,
  ],
};

/** A misspelt option would change a key unseen, and a JavaScript caller has no compiler to catch it. */
export function checkOptions<Args>(name: string, options: EffectOptions<Args>): void {
  const refuse = (problem: string) => new ReeveError('usage', `effect ${name}: ${problem}`);
  if (typeof options !== 'object' || options === null) throw refuse('its options must be an object.');
  for (const [option, value] of Object.entries(options)) {
    if (!Object.hasOwn(CHECKS, option)) {
      const known = Object.keys(CHECKS);
      throw refuse(
        `there is no option "${option}"; ${didYouMean(option, known) ?? `use ${known.join(', ')}`}`,
      );
    }
    const [wanted, accepts] = CHECKS[option as keyof typeof CHECKS];
    if (value !== undefined && !accepts(value)) throw refuse(`${option} must be ${wanted}.`);
  }
  if (options.verify && options.onUnknown) throw refuse('give verify or onUnknown, not both.');
}
