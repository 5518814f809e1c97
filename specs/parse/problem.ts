import type { Diagnostic } from '../diagnostic.ts';
import type { Path } from '../mapping.ts';
import { oneLine } from '../printable.ts';

/** What is wrong, without saying where. An error unless `severity` says otherwise. */
export type Problem = Pick<Diagnostic, 'code' | 'message' | 'hint'> & Partial<Pick<Diagnostic, 'severity'>>;

export interface Span {
  offset: number;
  length?: number;
}

export type TextProblem = Problem & Span;

/** A place in a document's data. It is turned into a position only if it must be shown. */
export interface Target {
  path: Path;
  /** Points at the last key of the path, not at its value. */
  atKey?: boolean;
  /** Narrows to the item of a list that equals this, or to this part of a text. */
  fragment?: string;
}

export type DataProblem = Problem & Target;

/** A user's text, fit to stand in a message. */
export function quoted(text: string): string {
  return `"${oneLine(JSON.stringify(text.slice(0, 200)).slice(1, -1), 140)}"`;
}
