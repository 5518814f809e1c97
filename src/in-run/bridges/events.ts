import type { Entry, Reading } from '../../adapters/adapter.ts';

/** How a remote run ended. A null failure means success. */
export type Outcome = Pick<Reading, 'failure' | 'summary' | 'usage' | 'model'>;

/** What a bridge prints, one a line. `bridgeReader` is the other end. */
export type BridgeEvent = Entry | ({ type: 'result' } & Outcome);

/** Keeps a line well inside what the log reader takes whole. */
const MAX_TEXT_LENGTH = 32_000;

export function emit(event: BridgeEvent): void {
  const line = JSON.stringify(event, (_, value) =>
    typeof value === 'string' ? value.slice(0, MAX_TEXT_LENGTH) : value,
  );
  process.stdout.write(`${line}\n`);
}

export function emitNote(text: string): void {
  emit({ type: 'note', text });
}
