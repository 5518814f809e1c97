import type { FileDiagnostic } from '../parsed-file.ts';
import { hideSecrets, maskSourceLine } from '../secrets.ts';
import type { TextProblem } from './problem.ts';

const EXCERPT_LENGTH = 240;
/** A secret is told by what comes before it, which may be outside the excerpt. */
const MASKING_MARGIN = 4000;

/** A file's text, addressed by line and column. */
export class SourceText {
  readonly text: string;
  readonly #lineStarts = [0];

  constructor(text: string) {
    this.text = text;
    for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', end + 1)) {
      this.#lineStarts.push(end + 1);
    }
  }

  /** The line that holds `offset`: its number from 1, and its extent without the newline. */
  lineAt(offset: number): { number: number; start: number; end: number } {
    const starts = this.#lineStarts;
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { number: low + 1, start: starts[low] ?? 0, end: (starts[low + 1] ?? this.text.length + 1) - 1 };
  }

  diagnose(problem: TextProblem): FileDiagnostic {
    const { code, message, hint, severity = 'error' } = problem;
    const offset = Math.min(problem.offset, this.text.length);
    const { number, start, end } = this.lineAt(offset);
    const from = end - start > EXCERPT_LENGTH ? Math.max(start, offset - EXCERPT_LENGTH / 2) : start;
    const lead = Math.min(from - start, MASKING_MARGIN);
    const masked = maskSourceLine(this.text.slice(from - lead, Math.min(end, from + MASKING_MARGIN)));
    return {
      line: number,
      column: offset - start + 1,
      severity,
      code,
      message: hideSecrets(message),
      ...(hint !== undefined && { hint }),
      ...(code !== 'secret-in-clear' && { excerpt: masked.slice(lead, lead + EXCERPT_LENGTH) }),
      ...(from > start && { excerptColumn: from - start + 1 }),
      length: Math.max(1, Math.min(problem.length ?? 1, end - offset)),
    };
  }
}
