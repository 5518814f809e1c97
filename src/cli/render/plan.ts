import { oneLine, printable } from '../../../specs/printable.ts';
import { renderDiagnostic } from '../../../specs/render-diagnostic.ts';
import { shortRevision } from '../../../specs/short-revision.ts';
import type { PlannedChange } from '../../views/plan/changes.ts';
import type { FieldChange } from '../../views/plan/fields.ts';
import type { FileChange } from '../../views/plan/files.ts';
import type { Plan } from '../../views/plan/plan.ts';
import type { Widening } from '../../views/plan/widenings.ts';
import { count, paint, type Style } from '../output.ts';
import { paragraphs, section } from './layout.ts';

const MARKS: Record<PlannedChange['action'], [string, Style]> = {
  create: ['+', 'green'],
  restore: ['+', 'green'],
  rename: ['>', 'cyan'],
  update: ['~', 'yellow'],
  remove: ['-', 'red'],
};

const inSpec = (...fields: string[]) => new Set(fields.map((field) => `spec.${field}`));

/** Enough to recognise a new resource. The rest of it is in its file. */
const HEADLINE_FIELDS = inSpec(
  ...['assigneeAgent', 'assigneeUser', 'issue.assigneeAgent', 'issue.assigneeUser'],
  ...['adapter.type', 'adapter.command', 'cron'],
);

/** What an agent will act on, which is shown whole. */
const PROSE_FIELDS = inSpec(
  'title',
  'description',
  'issue.title',
  'issue.description',
  'objective',
  'promptTemplate',
);

const MAX_NAMERS = 3;

export const FILES_HEADING = 'Files that the specs name';

export function renderPlan(plan: Plan): string {
  const diagnostics = plan.diagnostics.map(renderDiagnostic);
  if (plan.error) return paragraphs(...diagnostics, `${paint('red', 'No plan:')} ${oneLine(plan.error)}`);
  return paragraphs(
    ...diagnostics,
    renderComparison(plan),
    plan.changes.flatMap(renderChange).join('\n'),
    section(FILES_HEADING, plan.files.map(renderFileChange).join('\n')),
    section('Widens what agents can do', plan.widenings.map(renderWidening).join('\n')),
    ...sequelsOf(plan).map(({ heading, entries }) => section(heading, entries.join('\n'))),
    renderHold(plan),
    renderTotals(plan),
  );
}

export function renderComparison({ revision, base }: Plan): string {
  return `Revision ${shortRevision(revision)}, compared with ${base ? shortRevision(base) : 'an empty state'}`;
}

/** What follows from the changes. */
export function sequelsOf({ against, consequences, conditions, frozen, lostReceipts }: Plan) {
  const lines = (items: { message: string }[]) => items.map(({ message }) => oneLine(message));
  return [
    {
      heading: against === 'state' ? 'In the next pass' : 'If no issue has run yet',
      entries: lines(consequences),
    },
    { heading: 'These receipts are lost', entries: lines(lostReceipts) },
    { heading: 'If work is under way', entries: conditions },
    { heading: 'Only later jobs get these changes', entries: lines(frozen) },
  ];
}

export function renderWidening({ kind, name, effect, path, before, after }: Widening): string {
  const heading = paint('yellow', `! ${kind} ${name} ${effect}: ${oneLine(path)}`);
  return [
    heading,
    ...(before === null ? [] : [`    was ${literal(before)}`]),
    `    now ${literal(after)}`,
  ].join('\n');
}

export function renderChange({ action, kind, name, previousName, file, fields }: PlannedChange): string[] {
  const [mark, style] = MARKS[action];
  const subject = previousName ? `${previousName} -> ${name}` : name;
  const details = fields.flatMap(action === 'create' ? renderNewField : renderField);
  return [
    `${paint(style, `${mark} ${action} ${kind} ${subject}`)}  ${paint('dim', oneLine(file))}`,
    ...details.map((line) => `    ${line}`),
  ];
}

function renderNewField({ path, after }: FieldChange): string[] {
  if (HEADLINE_FIELDS.has(path)) return [`${path}: ${oneLine(literal(after), 100)}`];
  if (!PROSE_FIELDS.has(path) || typeof after !== 'string' || after === '') return [];
  const lines = after.trimEnd().split('\n');
  return lines.length === 1 ? [`${path}: ${literal(after)}`] : [`${path}:`, ...changedLines([], lines)];
}

export function renderFileChange({ action, path, namedBy, diff }: FileChange): string {
  const [mark, style] = MARKS[action];
  const namers = namedBy.slice(0, MAX_NAMERS).map(({ kind, name }) => `${kind} ${name}`);
  if (namedBy.length > MAX_NAMERS) namers.push(`and ${namedBy.length - MAX_NAMERS} more`);
  const lines = diff?.map((line) => {
    const text = printable(line);
    return line.startsWith('+') ? paint('green', text) : line.startsWith('-') ? paint('red', text) : text;
  }) ?? ['(not text, or too large to show)'];
  if (lines.length === 0 && action === 'update')
    lines.push('(only line ends, the encoding or a hidden value differ)');
  return [
    `${paint(style, `${mark} ${action} ${oneLine(path)}`)}  ${paint('dim', namers.join(', '))}`,
    ...lines.map((line) => `    ${line}`),
  ].join('\n');
}

function renderField({ path, before, after }: FieldChange): string[] {
  const label = `${oneLine(path)}:`;
  if (typeof before === 'string' && typeof after === 'string' && `${before}${after}`.includes('\n'))
    return [label, ...changedLines(before.split('\n'), after.split('\n'))];
  return [`${label} ${paint('red', literal(before))} -> ${paint('green', literal(after))}`];
}

/** Everything from the first line that differs to the last. */
function changedLines(before: string[], after: string[]): string[] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  let tail = 0;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const middle = (lines: string[], mark: string, style: Style) =>
    lines.slice(head, lines.length - tail).map((line) => paint(style, `  ${mark} ${printable(line)}`));
  return [...middle(before, '-', 'red'), ...middle(after, '+', 'green')];
}

function literal(value: unknown): string {
  return value === null ? '(not set)' : printable(JSON.stringify(value));
}

export function renderHold({ hold, against }: Plan): string {
  if (!hold) return '';
  const verdict =
    against === 'state'
      ? `${paint('red', 'Held:')} ${hold}, so none of this happens yet.`
      : `${paint('yellow', 'May be held:')} ${hold}, unless enough of them are finished issues.`;
  return `${verdict}\nIf that is meant, apply it with: reeve reconcile --once --allow-prune`;
}

export function renderTotals({ changes, files }: Plan): string {
  if (changes.length + files.length === 0) return paint('green', 'No changes.');
  const totals = Object.keys(MARKS).flatMap((action) => {
    const amount = changes.filter((change) => change.action === action).length;
    return amount > 0 ? [`${amount} to ${action}`] : [];
  });
  if (files.length > 0) totals.push(`${count(files.length, 'file')} changed`);
  return `${paint('bold', 'Plan:')} ${totals.join(', ')}.`;
}
