import type { Diagnostic } from '../../specs/diagnostic.ts';
import { oneLine, printable } from '../../specs/printable.ts';
import { renderDiagnostic } from '../../specs/render-diagnostic.ts';
import { shortRevision } from '../../specs/short-revision.ts';
import type { EventType, NewEvent } from '../../state/tables/events.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { SyncState } from '../../state/tables/sync.ts';
import type { Level, Reporter } from '../service/reporter.ts';
import { isStderrTerminal, type LogFields, logsAsJson, note, paint, type Style } from './output.ts';

/** The events worth a line, and their colours. The rest are in `reeve get events`. */
const SHOWN: Partial<Record<EventType, Style | null>> = {
  'revision.applied': 'cyan',
  'revision.mended': 'green',
  'resource.renamed': null,
  'resource.archived': null,
  'issue.created': null,
  'issue.assigned': null,
  'issue.status': null,
  'issue.blocked': 'yellow',
  'run.started': null,
  'run.adopted': 'cyan',
  'run.stopping': 'yellow',
  'run.succeeded': 'green',
  'run.failed': 'red',
  'run.timed_out': 'red',
  'run.cancelled': 'yellow',
  'step.succeeded': 'green',
  'call.succeeded': null,
  'call.replayed': 'cyan',
  'call.failed': 'red',
  'call.refused': 'red',
  'call.unknown': 'yellow',
  'call.settling': 'yellow',
  'delivery.news': null,
  'project.unreadable': 'red',
  'host.lost': 'red',
  'approval.requested': 'yellow',
  'budget.ok': 'green',
  'budget.warning': 'yellow',
  'budget.exhausted': 'red',
  'notification.delivered': null,
  'notification.delayed': 'yellow',
  'notification.failed': 'red',
  'routine.skipped': null,
};

const LEVELS: Partial<Record<Style, LogFields['level']>> = { red: 'error', yellow: 'warn' };

const SAID: Record<Level, [prefix: string, style: Style | null]> = {
  info: ['', null],
  good: ['', 'green'],
  warning: ['warning: ', 'yellow'],
  error: ['error: ', 'red'],
};

const CLEAR_LINE = '\r\x1b[K';
const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';

/** Tells what a reconciler does, on stderr: dated plain lines, and on a terminal a live last line too. */
export class Progress implements Reporter {
  readonly isLive = isStderrTerminal() && process.env.TERM !== 'dumb' && !logsAsJson();
  readonly #showsEvents: boolean;
  #reportedProblem = '';
  #hasStatusLine = false;
  #lines = 0;

  /** Without `showsEvents` it keeps quiet about the fleet's work, but for what is passed to `show`. */
  constructor({ showsEvents = true } = {}) {
    this.#showsEvents = showsEvents;
  }

  get isSilent(): boolean {
    return this.#lines === 0;
  }

  say(level: Level, message: string): void {
    const [prefix, style] = SAID[level];
    this.line(prefix + message, style);
  }

  event(event: NewEvent): void {
    if (this.#showsEvents) this.show(event);
  }

  show({ type, message, agent, issue, jobId, runId }: NewEvent): void {
    const style = SHOWN[type];
    if (style !== undefined) this.line(message, style, { event: type, agent, issue, jobId, runId });
  }

  line(text: string, style: Style | null = null, fields: LogFields = {}): void {
    if (logsAsJson()) {
      this.block(oneLine(text, 1000), { level: LEVELS[style ?? 'dim'], ...fields });
      return;
    }
    const now = new Date();
    const time = this.isLive ? now.toTimeString().slice(0, 8) : now.toISOString().replace(/\.\d+/, '');
    const shown = oneLine(text, 1000);
    this.block(
      `${paint('dim', time, process.stderr)} ${style ? paint(style, shown, process.stderr) : shown}`,
    );
  }

  /** Prints text that is already printable. */
  block(text: string, fields?: LogFields): void {
    this.clear();
    this.#lines++;
    note(text, fields);
  }

  /** Reports a problem with the source once, however many passes meet it. */
  sync({ problem, applied, attempted }: SyncState): void {
    const identity = problem ? `${attempted} ${problem.message}` : '';
    if (identity === this.#reportedProblem) return;
    this.#reportedProblem = identity;
    if (!problem) return;
    if (problem.kind === 'invalid') for (const each of problem.diagnostics) this.#diagnostic(each);
    this.block(`${paint('red', 'error:', process.stderr)} ${printable(problem.message)}`, {
      event: `revision.${problem.kind}`,
      revision: attempted,
    });
    if (applied) this.block(`Work goes on from revision ${shortRevision(applied)}.`);
  }

  #diagnostic(diagnostic: Diagnostic): void {
    const { severity, message, file, line, column, code } = diagnostic;
    if (logsAsJson()) this.block(`${severity}: ${printable(message)}`, { file, line, column, code });
    else this.block(`${renderDiagnostic(diagnostic)}\n`);
  }

  watching(runs: Run[]): void {
    this.clear();
    if (!this.isLive || runs.length === 0) return;
    const now = Date.now();
    const each = runs.map(
      (run) => `${run.issue ?? run.agent} ${Math.floor((now - (run.startedAt ?? now)) / 1000)}s`,
    );
    const text = `${SPINNER[Math.floor(now / 200) % SPINNER.length]} ${runs.length} running: ${each.join(', ')}`;
    process.stderr.write(paint('dim', oneLine(text, (process.stderr.columns || 80) - 1), process.stderr));
    this.#hasStatusLine = true;
  }

  clear(): void {
    if (this.#hasStatusLine) process.stderr.write(CLEAR_LINE);
    this.#hasStatusLine = false;
  }
}
