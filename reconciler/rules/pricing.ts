import { modelOf } from '../../specs/adapter-types.ts';
import type { FleetSpec } from '../../specs/kinds/fleet.ts';
import type { Run, Usage } from '../../state/tables/runs.ts';
import type { Used } from '../ports.ts';

const MILLION = 1_000_000;

export function priceOf(model: string | null, prices: FleetSpec['prices']) {
  const name = model !== null && Object.hasOwn(prices, model) ? model : 'default';
  return Object.hasOwn(prices, name) ? prices[name] : undefined;
}

/** A program may answer under another name than the Agent gave it, as Claude does for `sonnet`. */
export function modelToPrice(reported: string | null, declared: string | null, prices: FleetSpec['prices']) {
  return [reported, declared].find((name) => name !== null && Object.hasOwn(prices, name)) ?? null;
}

/** What a run used, at the Fleet's price for its model. */
export function pricedFor({ config }: Run, { usage, model }: Used, { prices }: FleetSpec): Partial<Usage> {
  return priced(usage, modelToPrice(model, modelOf(config.adapter), prices), prices);
}

/**
 * Gives a cost to tokens whose program reported none. Without a price or any count it stays unknown.
 * A run that is cut off may leave only its input, which is priced alone: else it would escape every budget.
 */
export function priced(
  usage: Partial<Usage>,
  model: string | null,
  prices: FleetSpec['prices'],
): Partial<Usage> {
  const { costUsd, inputTokens, cachedInputTokens, outputTokens } = usage;
  const price = priceOf(model, prices);
  const isCounted = typeof (inputTokens ?? cachedInputTokens ?? outputTokens) === 'number';
  if (typeof costUsd === 'number' || !price || !isCounted) return usage;
  const { input, cachedInput = input, output } = price;
  const perMillion =
    (inputTokens ?? 0) * input + (cachedInputTokens ?? 0) * cachedInput + (outputTokens ?? 0) * output;
  return { ...usage, costUsd: perMillion / MILLION };
}
