import {
  type BuiltInOutcome,
  type BuiltInUse,
  builtInKey,
  CUT_OFF,
  endBuiltIn,
  MAX_BUILT_IN_TEXT,
  startBuiltIn,
} from '../../reconciler/apply/built-ins.ts';
import type { Store } from '../../state/store.ts';
import { findCallByKey } from '../../state/tables/calls.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import type { Entry } from '../adapters/adapter.ts';
import { isCallOfReeve, MAX_ID_LENGTH, REFUSED } from '../adapters/hooks/protocol.ts';

/** Keeps each transaction short. */
const BATCH = 200;
const MAX_NAME_LENGTH = 200;

interface Seen extends BuiltInUse {
  outcome: BuiltInOutcome | null;
}

/** Gathers a run's built-in calls from its transcript, which is the only account that some programs give. */
export class BuiltInCalls {
  readonly #seen: Seen[] = [];
  readonly #unanswered = new Map<string, Seen>();

  see(entry: Entry): void {
    if (entry.type === 'tool_call' && !isCallOfReeve(entry.name, entry.input)) {
      const seen = {
        id: entry.id.slice(0, MAX_ID_LENGTH),
        tool: entry.name.slice(0, MAX_NAME_LENGTH),
        args: startOf(typeof entry.input === 'string' ? entry.input : JSON.stringify(entry.input ?? {})),
        outcome: null,
      };
      this.#seen.push(seen);
      this.#unanswered.set(entry.id, seen);
    } else if (entry.type === 'tool_result') {
      const seen = this.#unanswered.get(entry.id);
      if (seen) seen.outcome = { output: startOf(entry.output), isError: entry.isError };
      this.#unanswered.delete(entry.id);
    }
  }

  /** Adds what no hook has recorded. Doing it again, as after a crash, changes nothing. */
  async record(store: Store, runId: Run['id']): Promise<void> {
    const uses = new Map<string, number>();
    const made = this.#seen
      .filter(({ outcome }) => !(outcome?.isError && outcome.output.includes(REFUSED)))
      .map((seen) => {
        const earlier = uses.get(seen.id) ?? 0;
        uses.set(seen.id, earlier + 1);
        return { ...seen, earlier };
      });
    for (let start = 0; start < made.length; start += BATCH) {
      await store.write(async (tx) => {
        const run = await runs.get(tx, runId);
        for (const { outcome, earlier, ...use } of made.slice(start, start + BATCH)) {
          const key = builtInKey(run, use.id, earlier);
          const call = (await findCallByKey(tx, key)) ?? (await startBuiltIn(tx, run, key, use));
          if (call.status === 'running') await endBuiltIn(tx, run, call, outcome ?? CUT_OFF);
        }
      });
    }
  }
}

/** A copy, since a slice would keep the whole of a long line in memory. One more character shows that it was cut. */
function startOf(text: string): string {
  return Buffer.from(text.slice(0, MAX_BUILT_IN_TEXT + 1)).toString();
}
