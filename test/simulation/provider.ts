import type { Effector, Outcome } from '../../reconciler/ledger/effector.ts';
import type { ToolSpec } from '../../specs/kinds/tool.ts';
import { type Call, previewOf } from '../../state/tables/calls.ts';
import type { World } from './world.ts';

/** What the manual promises for a Tool that sets no `settleSec`. */
const DEFAULT_SETTLE_SEC = 300;

type Sent = Pick<Call, 'id' | 'jobId' | 'tool' | 'args'>;

interface Fate {
  weight: number;
  always?: true;
  happens: boolean;
  outcome: Outcome;
  retryAfterMs?: number;
  /** The request is still at work when its sender gives up, and shows only later. */
  isLate?: true;
}

const refusal = (weight: number, error: string, more: object = {}): Fate => ({
  weight,
  happens: false,
  outcome: { effect: 'none', error, ...more },
});

/** What may become of one attempt. The sender is told the outcome, and never whether it `happens`. */
export const FATES: Record<string, Fate> = {
  works: { weight: 6, always: true, happens: true, outcome: { effect: 'done', response: { text: 'ok' } } },
  'is turned down': refusal(1, 'HTTP 400'),
  'is refused its credentials': refusal(1, 'HTTP 401', { cause: 'auth' }),
  'has an unclear recipient': refusal(1, 'exit 67', { cause: 'ambiguous_recipient' }),
  'is not sent': refusal(2, 'no connection', { cause: 'temporary' }),
  'is told to wait': { ...refusal(1, 'HTTP 429', { cause: 'temporary' }), retryAfterMs: 90_000 },
  'errs before the effect': { weight: 2, happens: false, outcome: { effect: 'unsure', error: 'HTTP 504' } },
  'errs after the effect': { weight: 3, happens: true, outcome: { effect: 'unsure', error: 'HTTP 504' } },
  'lands after a timeout': {
    weight: 3,
    happens: true,
    isLate: true,
    outcome: { effect: 'unsure', error: 'timed out' },
  },
  'lands after its sender is gone': {
    weight: 2,
    happens: true,
    isLate: true,
    outcome: { effect: 'lost', error: 'gone' },
  },
  'vanishes before the effect': { weight: 1, happens: false, outcome: { effect: 'lost', error: 'gone' } },
  'vanishes after the effect': { weight: 2, happens: true, outcome: { effect: 'lost', error: 'gone' } },
};

/** A command Tool's process, which outlives the reconciler that let it through its gate. */
interface ToolProcess {
  call: Call;
  isFired: boolean;
  outcome: Outcome | null;
}

/** The world beyond the Tools. It counts effects, and drops a repeated key only where the Tool says `retry`. */
export class Provider {
  readonly effects = new Map<string, number>();
  /** Every request that reached it. */
  readonly received: Call[] = [];
  readonly processes: ToolProcess[] = [];
  /** When each late effect begins to show. It is counted from the start, since nothing can stop it. */
  readonly #landsAt = new Map<string, number>();
  /** The job that each call was first seen in. A checkout may hand it to another. */
  readonly #firstJobs = new Map<string, string>();
  readonly #keys = new Set<string>();
  readonly #world: World;
  readonly #drawFate: () => [string, Fate];

  constructor(world: World) {
    this.#world = world;
    this.#drawFate = world.dice.lopsided(FATES);
  }

  /** Two calls mean the same effect if they are for one job, Tool and recipient, however they are worded. */
  effectOf({ id, jobId, tool, args }: Sent): string {
    if (!this.#firstJobs.has(id)) this.#firstJobs.set(id, jobId);
    return `${tool} to ${JSON.parse(previewOf(args)).to} for ${this.#firstJobs.get(id)}`;
  }

  hasHappened(call: Sent): boolean {
    return this.effects.has(this.effectOf(call));
  }

  /** The provider's time runs on when the machine's clock is set back. */
  clockGoesBack(ms: number): void {
    for (const [effect, at] of this.#landsAt) this.#landsAt.set(effect, at - ms);
  }

  /** `pause` gives the rest of the world a turn, and never returns if the sender dies meanwhile. */
  effectorFor(spec: ToolSpec, pause: () => Promise<void>): Effector {
    const { dice } = this.#world;
    const verify = async (call: Call) => {
      await pause();
      const isOnItsWay = (this.#landsAt.get(this.effectOf(call)) ?? 0) > this.#world.now;
      if (isOnItsWay) this.#world.count('verify too early');
      const verdict = dice.chance(0.25)
        ? 'unsure'
        : this.hasHappened(call) && !isOnItsWay
          ? 'happened'
          : 'absent';
      this.#world.count(`verdict ${verdict}`);
      await pause();
      return verdict;
    };
    const send = async (call: Call) => {
      await pause();
      const outcome = this.#receive(call, spec);
      await pause();
      return outcome;
    };
    if (!spec.command) return { verify, send };

    const runOut = (process: ToolProcess) => (process.outcome ??= this.#receive(process.call, spec));
    return {
      verify,
      arm: async (call) => {
        if (dice.chance(0.05)) return { effect: 'none', error: 'no such command' };
        const process: ToolProcess = { call, isFired: false, outcome: null };
        return {
          handle: String(this.processes.push(process) - 1),
          abandon() {},
          async fire() {
            process.isFired = true;
            if (dice.chance(0.5)) runOut(process);
            await pause();
            return runOut(process);
          },
        };
      },
      recover: async ({ handle }) => {
        await pause();
        const process = this.processes[Number(handle)];
        if (!process) throw new Error(`no process has the handle ${handle}`);
        this.#world.count(`recovery ${process.isFired ? 'after' : 'before'} the gate`);
        return process.isFired ? runOut(process) : { effect: 'none', cause: 'temporary', error: 'unstarted' };
      },
    };
  }

  #receive(call: Call, spec: ToolSpec): Outcome {
    const world = this.#world;
    const [name, { outcome, retryAfterMs, ...fate }] = this.#drawFate();
    const effect = this.effectOf(call);
    const isRepeat = spec.onUnknown === 'retry' && this.#keys.has(call.idempotencyKey);
    const keepsItsWord = spec.onError === 'failed' && outcome.effect === 'unsure';
    world.note(`the provider gets ${effect}, which ${name}`);
    world.count(`fate ${name}`);
    if (isRepeat) world.count('key honoured');
    this.received.push(call);
    if (fate.happens && !isRepeat && !keepsItsWord) {
      this.effects.set(effect, (this.effects.get(effect) ?? 0) + 1);
      this.#keys.add(call.idempotencyKey);
      const longestMs = (spec.settleSec ?? DEFAULT_SETTLE_SEC) * 1000;
      if (fate.isLate) this.#landsAt.set(effect, world.now + world.dice.between(1, longestMs));
    }
    return outcome.effect === 'none' && retryAfterMs
      ? { ...outcome, retryAt: world.now + retryAfterMs }
      : outcome;
  }
}
