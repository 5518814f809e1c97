import type { FleetSpec } from '../../specs/kinds/fleet.ts';
import type { Usage } from '../../state/tables/runs.ts';

const MILLION = 1_000_000;

export function priceOf(model: string | null, prices: FleetSpec['prices']) {
  const name = model !== null && Object.hasOwn(prices, model) ? model : 'default';
  return Object.hasOwn(prices, name) ? prices[name] : undefined;
}

/** A program may answer under another name than the Agent gave it, as Claude does for `sonnet`. */
export function modelToPrice(reported: string | null, declared: string | null, prices: FleetSpec['prices']) {
  return [reported, declared].find((name) => name !== null && Object.hasOwn(prices, name)) ?? null;
}

/**
 * Gives a cost to tokens whose program reported none. Without a price or an input count it stays unknown.
 * A run that is cut off may leave only its input, which is priced alone: else it would escape every budget.
 */
export function priced(
  usage: Partial<Usage>,
  model: string | null,
  prices: FleetSpec['prices'],
): Partial<Usage> {
  const { costUsd, inputTokens, cachedInputTokens, outputTokens } = usage;
  const price = priceOf(model, prices);
  if (typeof costUsd === 'number' || !price || typeof inputTokens !== 'number') return usage;
  const { input, cachedInput = input, output } = price;
  const perMillion =
    inputTokens * input + (cachedInputTokens ?? 0) * cachedInput + (outputTokens ?? 0) * output;
  return { ...usage, costUsd: perMillion / MILLION };
}
