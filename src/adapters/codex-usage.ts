import type { Usage } from '../../state/tables/runs.ts';
import { amountAt } from './fields.ts';

/** Codex counts for a whole thread, and its input includes what was cached. */
export interface ThreadTotal {
  input_tokens: number;
  cached_input_tokens: number;
  output_tokens: number;
}

const NOTHING: ThreadTotal = { input_tokens: 0, cached_input_tokens: 0, output_tokens: 0 };

export function totalOf(usage: unknown): ThreadTotal | undefined {
  const input = amountAt(usage, 'input_tokens');
  if (input === undefined) return undefined;
  return {
    input_tokens: input,
    cached_input_tokens: amountAt(usage, 'cached_input_tokens') ?? 0,
    output_tokens: amountAt(usage, 'output_tokens') ?? 0,
  };
}

export function usageBetween(earlier: ThreadTotal | undefined, total: ThreadTotal): Partial<Usage> {
  // A total that fell was counted afresh.
  const start = earlier && earlier.input_tokens <= total.input_tokens ? earlier : NOTHING;
  const spent = (name: keyof ThreadTotal) => Math.max(total[name] - start[name], 0);
  return {
    inputTokens: Math.max(spent('input_tokens') - spent('cached_input_tokens'), 0),
    cachedInputTokens: spent('cached_input_tokens'),
    outputTokens: spent('output_tokens'),
  };
}
