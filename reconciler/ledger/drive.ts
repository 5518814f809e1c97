import { ReeveError, Superseded } from '../../specs/errors.ts';
import type { Call } from '../../state/tables/calls.ts';
import type { Armed, Effector } from './effector.ts';
import type { Report, Turn, TurnInput } from './request.ts';

const STORE_RETRY_MS = 1000;
const MAX_STORE_RETRIES = 600;

/** A sender's way to the ledger: the store itself, or a reconciler's socket. */
export interface LedgerAccess {
  turn(input: TurnInput): Promise<Turn>;
  sleep(ms: number): Promise<void>;
  crashPoint(name: string): void;
}

export type Answer = Extract<Turn, { do: 'finish' | 'refuse' }>;

/**
 * Sees a call through: takes turns at the ledger and does as each says. It keeps no state that matters,
 * so after a crash any process can carry on from the row. With `isAsking` false it only settles what
 * an earlier sender left.
 */
export async function driveCall(
  ledger: LedgerAccess,
  effector: Effector,
  isAsking: boolean,
): Promise<Answer> {
  const { crashPoint } = ledger;
  let armed: Armed | undefined;
  let input: TurnInput = { isAsking };
  crashPoint('call:before-intent');
  for (;;) {
    const turn = await persist(ledger, input).catch((error) => {
      armed?.abandon();
      throw error;
    });
    if (input.report && 'outcome' in input.report) crashPoint('call:after-receipt');
    if (turn.do !== 'fire') armed?.abandon();
    const fire = armed?.fire;
    armed = undefined;

    let report: Report | undefined;
    switch (turn.do) {
      case 'finish':
      case 'refuse':
        return turn;
      case 'wait':
        await ledger.sleep(turn.ms);
        input = { isAsking: input.isAsking && !turn.isSharing };
        continue;
      case 'verify':
        report = {
          attempt: turn.call.attempt,
          askedAt: turn.askedAt,
          verdict: (await effector.verify?.(turn.call)) ?? 'unsure',
        };
        break;
      case 'recover':
        report = { attempt: turn.call.attempt, outcome: await recover(effector, turn.call) };
        break;
      case 'send': {
        crashPoint('call:after-intent');
        const result = await ('send' in effector ? effector.send(turn.call) : effector.arm(turn.call));
        if ('fire' in result) armed = result;
        report = {
          attempt: turn.call.attempt,
          ...('fire' in result ? { handle: result.handle } : { outcome: result }),
        };
        break;
      }
      case 'fire': {
        crashPoint('call:before-effect');
        const outcome = fire ? fire() : recover(effector, turn.call);
        crashPoint('call:during-effect');
        report = { attempt: turn.call.attempt, outcome: await outcome };
      }
    }
    if ('outcome' in report) crashPoint('call:after-effect');
    // Settling another sender's attempt is not yet an answer to this request.
    input = { isAsking: input.isAsking && turn.do !== 'send', report };
  }
}

function recover(effector: Effector, call: Call) {
  if ('recover' in effector) return effector.recover(call);
  return { effect: 'lost', error: 'its sender died, and its Tool has changed since' } as const;
}

/** What has been learnt about an effect exists nowhere else, so it waits out a store that is down. */
async function persist(ledger: LedgerAccess, input: TurnInput): Promise<Turn> {
  for (let retries = 0; ; retries++) {
    try {
      return await ledger.turn(input);
    } catch (error) {
      const isPassing =
        error instanceof ReeveError && error.kind === 'unavailable' && !(error instanceof Superseded);
      if (!input.report || !isPassing || retries === MAX_STORE_RETRIES) throw error;
      await ledger.sleep(STORE_RETRY_MS);
    }
  }
}
