import { howItEnded } from '../../reconciler/rules/recover.ts';
import { oneLine } from '../../specs/printable.ts';
import { type Call, previewOf } from '../../state/tables/calls.ts';
import type { Briefing } from './briefing.ts';

const MAX_ITEM_LENGTH = 2000;
const MAX_ITEMS = 50;

/** What happened before this run, so that it can carry on and not start over. Empty if nothing did. */
export function continuationSummary(briefing: Briefing): string {
  const { previousRun, job, checkpoint, comments, decisions, children, steps, effects } = briefing;
  return [
    ...section(
      'Previous run',
      previousRun && briefing.run.reason !== 'next_step' ? [howItEnded(previousRun)] : [],
    ),
    ...section('Missing', briefing.movedFrom ? [whatIsMissing(briefing.movedFrom)] : []),
    ...section('Checkout', briefing.checkoutKeptAt ? [whyKept(briefing.checkoutKeptAt, briefing.run)] : []),
    ...section('Next action', job.nextAction ? [job.nextAction] : []),
    ...section('Last checkpoint', checkpoint ? [describeState(checkpoint.state)] : []),
    ...section(
      'Steps',
      previousRun
        ? steps.map(({ name, status, error }) => `${name}: ${status}${error ? ` (${error})` : ''}`)
        : [],
    ),
    ...section('Receipts', effects.map(describeEffect)),
    ...section(
      'Approvals',
      decisions.map(({ question, status, note }) => `${status}: ${question}${note ? ` (${note})` : ''}`),
    ),
    ...section(
      'Child issues',
      children.map(({ name, status, title }) => `${name} (${status}): ${title}`),
    ),
    ...section(
      'New comments',
      comments.map(({ author, body }) => `${author}: ${body}`),
    ),
  ].join('\n');
}

function whatIsMissing(host: string): string {
  return `This work has moved from host ${host}. The files in its workspace there, and any earlier conversation, are not on this host. Checkpoints and receipts are kept.`;
}

function whyKept(commit: string, { revision }: Briefing['run']): string {
  return `The repository has moved on to commit ${revision}. Your checkout has unfinished work on top of ${commit}, so it was left as it is.`;
}

function describeEffect({ tool, args, status, response, error }: Call): string {
  const call = `${tool} ${oneLine(previewOf(args), 1200)}`;
  if (status === 'prepared')
    return `${call} has not been sent. Once it is approved, make this same call again`;
  return `${call} ${status}: ${oneLine(error ?? (response ? previewOf(response) : ''), 400)}`;
}

/** Cut short, it would no longer be JSON. */
function describeState(state: unknown): string {
  const json = JSON.stringify(state);
  return json.length > MAX_ITEM_LENGTH ? 'too long to show here. Read it with: reeve checkpoint' : json;
}

/** Items are indented, so that no text inside one can pass for a heading or another author's item. */
function section(heading: string, items: string[]): string[] {
  if (items.length === 0) return [];
  const shorten = (item: string) =>
    item.length > MAX_ITEM_LENGTH ? `${item.slice(0, MAX_ITEM_LENGTH)}…` : item;
  const omitted = items.length > MAX_ITEMS ? [`- (${items.length - MAX_ITEMS} earlier ones left out)`] : [];
  return [
    `${heading}:`,
    ...omitted,
    ...items.slice(-MAX_ITEMS).map((item) => `- ${shorten(item).replaceAll('\n', '\n  ')}`),
  ];
}
