import type { Turn, TurnInput } from '../../reconciler/ledger/request.ts';
import type { Step } from '../../state/tables/steps.ts';
import type { EffectRequest } from '../jobs/effect-turns.ts';
import type { StepReport } from '../jobs/recorded-steps.ts';

/** What keeps one job's records for a program: a store that it opened, or a reconciler. */
export interface Keeper {
  /** The way to take the turns of one call. Payloads pass as text, whatever their size. */
  turnsOf(effect: EffectRequest): (input: TurnInput) => Promise<Turn>;
  reportStep(report: StepReport): Promise<Pick<Step, 'status' | 'output'>>;
  /** Follows `reeve` in a command that is to reach this job's store. */
  readonly flags: string;
}
