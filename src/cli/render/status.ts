import { describeBudget, dollars } from '../../../reconciler/rules/budgets.ts';
import { oneLine } from '../../../specs/printable.ts';
import { renderDiagnostic } from '../../../specs/render-diagnostic.ts';
import { shortRevision } from '../../../specs/short-revision.ts';
import type { FleetStatus, Need } from '../../views/status.ts';
import { count, paint } from '../output.ts';
import { when } from './cells.ts';
import { fields, indented, listSection, paragraphs, section } from './layout.ts';

const MAX_WHY_LENGTH = 600;

export function renderStatus(status: FleetStatus & { reconcilerLive: boolean }): string {
  const { revision, counts, needsPerson } = status;
  const { applied, attempted, problem } = revision;
  const shown = needsPerson.length < counts.needsPerson ? `the first ${needsPerson.length} of ` : '';
  return paragraphs(
    fields({
      Applied: applied
        ? `${shortRevision(applied)}, ${when(revision.appliedAt)}`
        : 'nothing yet. Run: reeve reconcile --once',
      Branch: revision.branch && oneLine(revision.branch),
      Attempted: problem && {
        text: `${attempted ? shortRevision(attempted) : 'the source'} is ${problem.kind}, ${when(revision.attemptedAt)}`,
        style: 'red',
      },
      Reconciler: status.reconcilerLive ? { text: 'live', style: 'green' } : 'none is live',
      'Last pass': when(status.lastPassAt) ?? (applied && 'none is recorded'),
      Agents: breakdown(counts.agents),
      Issues: breakdown(counts.issues),
      Queued: counts.queuedWakes > 0 ? count(counts.queuedWakes, 'wake') : null,
      Spent: status.spentUsd > 0 ? `${dollars(status.spentUsd)} this month` : null,
    }),
    ...(problem?.diagnostics ?? []).map(renderDiagnostic),
    listSection('Live runs', 'runs', status.liveRuns, { started: null }),
    section('Budgets', status.budgets.map(renderBudget).join('\n')),
    section(`Needs a person (${shown}${counts.needsPerson})`, needsPerson.map(renderNeed).join('\n')) ||
      paint('green', 'Nothing needs a person.'),
  );
}

function breakdown(counts: Record<string, number>): string {
  const parts = Object.entries(counts).map(([status, amount]) => `${amount} ${status}`);
  return parts.join(', ') || 'none';
}

function renderBudget(budget: FleetStatus['budgets'][number]): string {
  const style = budget.level === 'exhausted' ? 'red' : 'yellow';
  return `${budget.agent ?? 'the fleet'}: ${paint(style, describeBudget(budget))}`;
}

function renderNeed({ kind, name, why, next }: Need): string {
  const subject = name === null || kind === 'revision' ? kind : `${kind} ${name}`;
  const remedy = `${paint('dim', '->')} ${oneLine(next)}`;
  return `${paint('yellow', `${subject}:`)} ${oneLine(why, MAX_WHY_LENGTH)}\n${indented(remedy)}`;
}
