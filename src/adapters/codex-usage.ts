import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { valueAt } from '../../specs/mapping.ts';
import type { Usage } from '../../state/tables/runs.ts';
import { GrowingFile, sizeOf } from '../system/logs/growing-file.ts';
import { notedView, sightIn } from '../system/run-sight.ts';
import { SEES_ALL } from '../system/sight.ts';
import type { Start } from './adapter.ts';
import { amountAt } from './fields.ts';
import { parseEvent } from './parse-event.ts';

/** Codex counts for a whole thread, and its input includes what was cached. */
export interface ThreadTotal {
  input_tokens: number;
  cached_input_tokens: number;
  output_tokens: number;
}

const HOME_NOTE = 'codex-home';
const TAIL_BYTES = 4 * 1024 * 1024;
const TOKEN_COUNT = /^\{.{0,200}"type":"token_count"/;
const DAY_MS = 24 * 60 * 60 * 1000;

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

/** Lets `ThreadRecord` find Codex's own files from the run's folder alone. */
export function noteCodexHome({ folder, cwd, env }: Start): void {
  writeFileSync(
    join(folder, HOME_NOTE),
    resolve(cwd, env.CODEX_HOME || join(env.HOME ?? homedir(), '.codex')),
  );
}

/**
 * Codex prints usage only as a turn succeeds, but its own record of the thread has it after each request.
 * Where that cannot be read, the tokens are counted with the thread's next finished turn.
 */
export class ThreadRecord {
  readonly #threadId: string;
  #file: GrowingFile | undefined;
  #total: ThreadTotal | undefined;

  constructor(threadId: string) {
    this.#threadId = threadId;
  }

  total(runFolder: string): ThreadTotal | undefined {
    try {
      this.#file ??= this.#open(runFolder);
      for (const line of this.#file?.newLines() ?? []) {
        const count = TOKEN_COUNT.test(line) ? parseEvent(line) : null;
        this.#total = totalOf(valueAt(count, ['payload', 'info', 'total_token_usage'])) ?? this.#total;
      }
    } catch {
      // The record is Codex's own, and may be gone or closed to Reeve.
    }
    return this.#total;
  }

  #open(runFolder: string): GrowingFile | undefined {
    const file = findRecord(readFileSync(join(runFolder, HOME_NOTE), 'utf8'), this.#threadId);
    if (file === undefined) return undefined;
    const view = notedView(runFolder);
    return new GrowingFile(file, Math.max(sizeOf(file) - TAIL_BYTES, 0), view ? sightIn(view) : SEES_ALL);
  }
}

/** Records are filed by the local date on which the thread began. Its id starts with that time. */
function findRecord(codexHome: string, threadId: string): string | undefined {
  const beganAt = Number.parseInt(threadId.replace('-', '').slice(0, 12), 16);
  return [beganAt, beganAt - DAY_MS, beganAt + DAY_MS]
    .map((at) => join(codexHome, 'sessions', ...new Date(at).toISOString().slice(0, 10).split('-')))
    .filter((day) => existsSync(day))
    .flatMap((day) => readdirSync(day).map((name) => join(day, name)))
    .find((file) => file.endsWith(`${threadId}.jsonl`));
}
