import { describeBudget, dollars } from '../../../reconciler/rules/budgets.ts';
import { oneLine } from '../../../specs/printable.ts';
import { renderDiagnostic } from '../../../specs/render-diagnostic.ts';
import { shortRevision } from '../../../specs/short-revision.ts';
import type { FleetStatus, Listed } from '../../views/status.ts';
import { count, paint } from '../output.ts';
import { when } from './cells.ts';
import { fields, indented, listSection, paragraphs, section, workFields } from './layout.ts';

const MAX_WHY_LENGTH = 600;

export function renderStatus(status: FleetStatus & { reconcilerLive: boolean }): string {
  const { revision, counts, needsPerson, waiting } = status;
  const { applied, attempted, problem } = revision;
  return paragraphs(
    fields({
      Applied: applied
        ? `${shortRevision(applied)}, ${when(revision.appliedAt)}`
        : 'nothing yet. Run: reeve reconcile --once',
      Branch: revision.branch && oneLine(revision.branch),
      'Trusted keys': revision.trustedKeys && oneLine(revision.trustedKeys),
      'Signed by': problem ? null : revision.signer,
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
    causes('Waiting', waiting, counts.waiting),
    causes('Needs a person', needsPerson, counts.needsPerson) || paint('green', 'Nothing needs a person.'),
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

function causes(heading: string, listed: Listed[], total: number): string {
  const shown = listed.length < total ? `the first ${listed.length} of ` : '';
  return section(`${heading} (${shown}${total})`, listed.map(renderCause).join('\n'));
}

function renderCause({ kind, name, why, next, behind, work }: Listed): string {
  const subject = name === null || kind === 'revision' ? kind : `${kind} ${name}`;
  const lines = [
    ...(behind?.count ? [`it holds up ${namesOf(behind)}`] : []),
    work ? fields(workFields(work)) : '',
    `${paint('dim', '->')} ${oneLine(next)}`,
  ];
  return `${paint('yellow', `${subject}:`)} ${oneLine(why, MAX_WHY_LENGTH)}\n${indented(lines.filter(Boolean).join('\n'))}`;
}

function namesOf({ count, issues }: NonNullable<Listed['behind']>): string {
  return `${issues.join(', ')}${count > issues.length ? ` and ${count - issues.length} more` : ''}`;
}
