import type { Turn, TurnInput } from '../../reconciler/ledger/request.ts';
import type { Step } from '../../state/tables/steps.ts';
import type { EffectRequest } from '../tools/effect-turns.ts';
import type { StepReport } from '../tools/recorded-steps.ts';

/** What keeps one job's records for a program: a store that it opened, or a reconciler. */
export interface JobRecords {
  /** The way to take the turns of one call. Payloads pass as text, whatever their size. */
  turnsOf(effect: EffectRequest): (input: TurnInput) => Promise<Turn>;
  reportStep(report: StepReport): Promise<Pick<Step, 'status' | 'output'>>;
  /** Follows `reeve` in a command that is to reach this job's store. */
  readonly flags: string;
}
