import { stripVTControlCharacters } from 'node:util';
import { renderDiagnostic } from '../../../specs/render-diagnostic.ts';
import type { Plan } from '../../views/plan/plan.ts';
import { count } from '../output.ts';
import { paragraphs } from './layout.ts';
import {
  FILES_HEADING,
  renderChange,
  renderComparison,
  renderFileChange,
  renderHold,
  renderTotals,
  renderWidening,
  sequelsOf,
} from './plan.ts';

/** GitHub refuses a comment of over 65,536 characters. The rest is for headings and fences. */
const MAX_BYTES = 56_000;
const MAX_LINE = 400;
const MAX_ENTRY_LINES = 30;
/** Kept back for each later section, so that a long one cannot crowd out the others. */
const RESERVED_BYTES = 5000;

/**
 * A pull-request comment. Whatever comes from the specs is inside a code block, where it makes no
 * markup, link or mention. The first line lets a script find its earlier comment.
 */
export function renderPlanMarkdown(plan: Plan): string {
  const sections = [
    { heading: 'No plan', entries: plan.error ? [plan.error] : [] },
    { heading: 'Widens what agents can do', entries: plan.widenings.map(renderWidening) },
    { heading: 'Problems', entries: plan.diagnostics.map(renderDiagnostic) },
    {
      heading: 'Changes',
      entries: plan.changes.map((each) => renderChange(each).join('\n')),
      language: 'diff',
    },
    { heading: FILES_HEADING, entries: plan.files.map(renderFileChange), language: 'diff' },
    ...sequelsOf(plan),
  ].filter(({ entries }) => entries.length > 0);

  let room = MAX_BYTES;
  const blocks = sections.map(({ heading, entries, ...rest }, index) => {
    const shown = fitting(entries, room - RESERVED_BYTES * (sections.length - 1 - index));
    const body = shown.join('\n');
    room -= Buffer.byteLength(body);
    const left = entries.length - shown.length;
    return paragraphs(
      `#### ${heading}`,
      body && fenced(body, 'language' in rest ? `${rest.language}` : 'text'),
      left > 0 ? `**${left} more did not fit.** Run \`reeve plan\` to see them all.` : '',
    );
  });
  const warning =
    plan.widenings.length > 0
      ? `> [!WARNING]\n> Check ${count(plan.widenings.length, 'change')} to what agents can do.`
      : '';
  const summary = plan.error ? [] : [`${renderTotals(plan)} ${renderComparison(plan)}.`, renderHold(plan)];
  return stripVTControlCharacters(
    paragraphs('<!-- reeve plan -->\n### Reeve plan', ...summary, warning, ...blocks),
  );
}

function fitting(entries: string[], bytes: number): string[] {
  const shown: string[] = [];
  let room = bytes;
  for (const entry of entries) {
    const text = shortened(stripVTControlCharacters(entry));
    room -= Buffer.byteLength(text) + 1;
    if (room < 0) break;
    shown.push(text);
  }
  return shown;
}

function shortened(entry: string): string {
  const lines = entry.split('\n');
  const kept = lines
    .slice(0, MAX_ENTRY_LINES)
    .map((line) =>
      line.length > MAX_LINE
        ? `${line.slice(0, MAX_LINE).toWellFormed()}… (${line.length - MAX_LINE} more characters)`
        : line,
    );
  if (lines.length > kept.length) kept.push(`    … (${count(lines.length - kept.length, 'more line')})`);
  return kept.join('\n');
}

/** The fence is longer than any run of backticks inside, so nothing can close it early. */
function fenced(body: string, language: string): string {
  const longest = (body.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}${language}\n${body}\n${fence}`;
}
