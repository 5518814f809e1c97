import { howItEnded } from '../../reconciler/rules/recover.ts';
import { oneLine } from '../../specs/printable.ts';
import { type Call, previewOf } from '../../state/tables/calls.ts';
import type { Comment } from '../../state/tables/comments.ts';
import type { Briefing } from './briefing.ts';

const MAX_ITEM_LENGTH = 2000;
const MAX_ITEMS = 50;
/** What people and Reeve have said is there to be acted on, so it is not cut until it comes to this. */
const MAX_FEEDBACK_LENGTH = 200_000;

const IN_ISSUE = 'Read it all with: reeve issue show';
const IN_TRACE = 'It is all in trace.json, in the workspace';

interface Section {
  heading: string;
  /** Oldest first. */
  items: string[];
  /** How many there are, if `items` has only the newest. */
  count?: number;
  /** Where to find what is left out. */
  rest?: string;
  /** For each item, how long it may be. */
  lengths?: number[];
}

/**
 * What happened before this run, so that it can carry on and not start over. Empty if nothing did. To fit
 * `maxLength`, the longest section gives up its oldest item, again and again.
 */
export function continuationSummary(briefing: Briefing, maxLength = Number.POSITIVE_INFINITY): string {
  const parts = sectionsOf(briefing, Math.min(MAX_FEEDBACK_LENGTH, maxLength / 2))
    .filter(({ items }) => items.length > 0)
    .map((section) => ({ section, shown: MAX_ITEMS, text: render(section, MAX_ITEMS) }));
  for (;;) {
    const summary = parts.map(({ text }) => text).join('\n');
    const [longest] = parts.filter(({ shown }) => shown > 1).sort((a, b) => b.text.length - a.text.length);
    if (summary.length <= maxLength || !longest) return summary.slice(-maxLength);
    longest.text = render(longest.section, --longest.shown);
  }
}

function sectionsOf(briefing: Briefing, feedbackLength: number): Section[] {
  const { run, issue, previousRun, job, checkpoint, comments, decisions, children, steps, effects } =
    briefing;
  const { movedFrom, checkoutKeptAt } = briefing;
  const one = (heading: string, item: string | null | undefined) => ({ heading, items: item ? [item] : [] });
  return [
    one('Previous run', run.reason === 'next_step' ? null : describePrevious(briefing)),
    one('Review', issue?.sentBack && whySentBack(issue.sentBack.by)),
    one('Missing', movedFrom && whatIsMissing(movedFrom)),
    one('Checkout', checkoutKeptAt && whyKept(checkoutKeptAt, run)),
    one('Not fetched', briefing.checkoutLacks),
    one('Next action', job.nextAction),
    one('Last checkpoint', checkpoint && describeState(checkpoint.state)),
    {
      heading: 'Steps',
      items: previousRun
        ? steps.map(({ name, status, error }) => `${name}: ${status}${error ? ` (${error})` : ''}`)
        : [],
      count: job.stepCount,
      rest: IN_TRACE,
    },
    { heading: 'Receipts', items: effects.map(describeEffect), rest: IN_TRACE },
    {
      heading: 'Approvals',
      items: decisions.map(
        ({ question, status, note }) => `${status}: ${question}${note ? ` (${note})` : ''}`,
      ),
      rest: IN_TRACE,
    },
    {
      heading: 'Child issues',
      items: children.map(({ name, status, title }) => `${name} (${status}): ${title}`),
      rest: IN_ISSUE,
    },
    newComments(comments, feedbackLength),
  ];
}

/** The newest feedback has the first call on `room`. */
function newComments(comments: Comment[], room: number): Section {
  const items = comments.map(({ author, body }) => `${author}: ${body}`);
  const lengths: number[] = [];
  let left = room;
  for (const [index, { length }] of [...items.entries()].reverse()) {
    const granted = comments[index]?.authorKind === 'agent' ? 0 : Math.min(length, left);
    left -= granted;
    lengths[index] = Math.max(granted, MAX_ITEM_LENGTH);
  }
  return { heading: 'New comments', items, rest: IN_ISSUE, lengths };
}

/** A run that handed its issue on did not fall short. A quick reviewer may have answered before it was judged. */
function describePrevious({ previousRun: run, issue }: Briefing): string | null {
  if (run?.status !== 'succeeded' || run.error) return run && howItEnded(run);
  if (run.id === issue?.sentBack?.runId) return `${run.id} succeeded, and its work went to review`;
  if (run.liveness === 'completed') return `${run.id} completed its work`;
  return run.liveness === 'blocked' ? `${run.id} stopped to wait` : howItEnded(run);
}

function whySentBack(by: string): string {
  return `This work was sent back by ${by}. Act on the feedback, even where it is about an earlier step. If the reviewer should see the result, ask for review again.`;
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
function render({ heading, items, count = items.length, rest, lengths }: Section, shown: number): string {
  const where = rest ? ` ${rest}` : '';
  const shorten = (item: string, index: number) => {
    const length = lengths?.[index] ?? MAX_ITEM_LENGTH;
    return item.length > length ? `${item.slice(0, length)}… (cut)${where}` : item;
  };
  const omitted = count > shown ? [`- (${count - shown} earlier ones left out)${where}`] : [];
  return [
    `${heading}:`,
    ...omitted,
    ...items
      .map(shorten)
      .slice(-shown)
      .map((item) => `- ${item.replaceAll('\n', '\n  ')}`),
  ].join('\n');
}
