import type { NewEvent } from '../../state/tables/events.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { SyncState } from '../../state/tables/sync.ts';

export type Level = 'info' | 'good' | 'warning' | 'error';

/** Hears what a reconciler does. The service itself prints nothing. */
export interface Reporter {
  /** Whether a person is watching as it happens. */
  readonly isLive: boolean;
  say(level: Level, message: string): void;
  event(event: NewEvent): void;
  /** After each pass, what the last sync found. */
  sync(state: SyncState): void;
  /** After each pass, the runs in this reconciler's charge. */
  watching(runs: Run[]): void;
}
