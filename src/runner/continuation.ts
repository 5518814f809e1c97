import { howItEnded } from '../../reconciler/rules/recover.ts';
import type { Briefing } from './briefing.ts';

const MAX_ITEM_LENGTH = 2000;
const MAX_ITEMS = 50;

/** What happened before this run, so that it can carry on and not start over. Empty if nothing did. */
export function continuationSummary(briefing: Briefing): string {
  const { previousRun, job, checkpoint, comments, decisions, children } = briefing;
  return [
    ...section('Previous run', previousRun ? [howItEnded(previousRun)] : []),
    ...section('Next action', job.nextAction ? [job.nextAction] : []),
    ...section('Last checkpoint', checkpoint ? [describeState(checkpoint.state)] : []),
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
