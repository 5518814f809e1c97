import type { Usage } from '../../state/tables/runs.ts';
import type { End } from './adapter.ts';
import { sum } from './fields.ts';

type Figures = { [Name in keyof Usage]?: number | undefined };

/** Adds up usage that a program reports in parts. */
export class UsageTally {
  #total: Figures = {};
  #hasUnpricedPart = false;

  add(part: Figures): void {
    // Programs print a cost of 0 for a model whose price they do not know.
    this.#hasUnpricedPart ||= !part.costUsd && Boolean(part.inputTokens || part.outputTokens);
    this.#total = {
      inputTokens: sum(this.#total.inputTokens, part.inputTokens),
      cachedInputTokens: sum(this.#total.cachedInputTokens, part.cachedInputTokens),
      outputTokens: sum(this.#total.outputTokens, part.outputTokens),
      costUsd: sum(this.#total.costUsd, part.costUsd),
    };
  }

  /** Unknown if parts may lie in a gap of the log. */
  total({ hasGap }: Pick<End, 'hasGap'> = {}): Usage | undefined {
    if (hasGap) return undefined;
    const { inputTokens = null, cachedInputTokens = null, outputTokens = null, costUsd = null } = this.#total;
    return { inputTokens, cachedInputTokens, outputTokens, costUsd: this.#hasUnpricedPart ? null : costUsd };
  }
}

/** The files that a program's own editing tools wrote. A call counts once it has succeeded. */
export class FileTally {
  readonly #pending = new Map<string, string>();
  readonly #written = new Set<string>();

  started(callId: string, path: string | undefined): void {
    if (path) this.#pending.set(callId, path);
  }

  ended(callId: string, isError: boolean): void {
    const path = this.#pending.get(callId);
    if (path && !isError) this.#written.add(path);
    this.#pending.delete(callId);
  }

  get written(): string[] {
    return [...this.#written];
  }
}
