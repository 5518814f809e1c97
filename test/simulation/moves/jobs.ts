import type { World } from '../world.ts';
import { TOOLS } from './calls.ts';

export const MAX_RUNS = 3;

/** The first Tool is always external. None changes during a seed. */
export function declareTools({ dice, repository }: World): void {
  for (const tool of TOOLS) {
    const onUnknown = dice.pick(['ask', 'retry', 'verify']);
    repository.add('Tool', {
      ...dice.pick<object>([{ command: ['send'] }, { http: { url: 'https://example.com/send' } }]),
      sideEffect: tool === TOOLS[0] ? 'external' : dice.pick(['external', 'memory', 'local', 'read_only']),
      idempotency: dice.pick<object>([{ scope: ['to'] }, { ignore: ['body'] }]),
      onUnknown,
      verify: onUnknown === 'verify' ? ['verify'] : undefined,
      settleSec: dice.pick([undefined, 30, 1200]),
      onError: dice.chance(0.15) ? 'failed' : 'unknown',
      approval: dice.chance(0.2) ? 'required' : 'none',
    });
  }
}

/** One leaves the plan to the agent, and one declares steps. */
export function declareRunSpecs({ dice, repository }: World): void {
  const toolStep = () => ({ tool: dice.pick([TOOLS[0], ...TOOLS]), args: { to: dice.pick(['ann', 'bob']) } });
  const step = (name: string) => ({
    name,
    ...dice.pick<object>([toolStep(), toolStep(), { run: ['build'] }, { prompt: 'Work' }]),
  });
  for (const steps of [[], ['first', 'second', 'third'].map(step)]) {
    repository.add('RunSpec', {
      objective: 'Work',
      steps,
      stopConditions: dice.chance(0.4) ? [{ name: 'sent', tool: TOOLS[0] }] : [],
      constraints: { forbiddenActions: dice.chance(0.2) ? [TOOLS[2]] : [] },
      escalation: { askHumanOnAuthFailure: dice.chance(0.5), askHumanOnRepeatedFailures: dice.chance(0.5) },
      budgets: {
        maxRuns: MAX_RUNS,
        maxSteps: dice.pick([2, 50, 50]),
        maxToolCalls: dice.pick([1, 2, 250]),
        maxRetriesPerToolCall: dice.pick([0, 1, 3]),
        maxSameErrorRepeats: dice.pick([1, 3]),
        maxWallclockMinutes: dice.pick([10, 600, 600]),
        maxCostUsd: dice.pick([1, undefined]),
      },
    });
  }
}
