import type { FleetSpec } from '../../specs/kinds/fleet.ts';
import type { Usage } from '../../state/tables/runs.ts';

const MILLION = 1_000_000;

export function priceOf(model: string | null, prices: FleetSpec['prices']) {
  const name = model !== null && Object.hasOwn(prices, model) ? model : 'default';
  return Object.hasOwn(prices, name) ? prices[name] : undefined;
}

/** Gives a cost to tokens whose program reported none. Without a price and both counts it stays unknown. */
export function priced(
  usage: Partial<Usage>,
  model: string | null,
  prices: FleetSpec['prices'],
): Partial<Usage> {
  const { costUsd, inputTokens, cachedInputTokens, outputTokens } = usage;
  const price = priceOf(model, prices);
  if (typeof costUsd === 'number' || !price) return usage;
  if (typeof inputTokens !== 'number' || typeof outputTokens !== 'number') return usage;
  const { input, cachedInput = input, output } = price;
  const perMillion = inputTokens * input + (cachedInputTokens ?? 0) * cachedInput + outputTokens * output;
  return { ...usage, costUsd: perMillion / MILLION };
}
