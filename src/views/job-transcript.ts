import { oneLine } from '../../specs/printable.ts';
import type { Snapshot } from '../../state/store.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { type JobHistory, jobHistory } from './job-history.ts';

const MAX_TRACE_ROWS = 2000;
const MAX_TEXT_LENGTH = 500;

/** What a job's workspace holds of its history: all of it as JSON, and the gist as Markdown. */
export async function recordOf(db: Snapshot, job: Job) {
  const history = await jobHistory(db, job, MAX_TRACE_ROWS);
  return { trace: `${JSON.stringify(history, null, 2)}\n`, transcript: renderTranscript(history) };
}

function renderTranscript({ job, steps, calls, artifacts, timeline, cut }: JobHistory): string {
  const blocks = [
    `# Job ${job.id}: ${job.status}`,
    Object.entries({ Issue: job.issue, Agent: job.agent, RunSpec: job.runSpec, Objective: job.objective })
      .flatMap(([label, value]) => (value ? `- ${label}: ${code(value)}` : []))
      .join('\n'),
    section(
      'Steps',
      steps.map(({ index, name, status, error }) => `${index + 1}. ${code(name)} ${status}${because(error)}`),
    ),
    section('Calls', calls.map(renderCall)),
    section(
      'Artifacts',
      artifacts.map(({ path, size, sha256 }) =>
        [`- ${code(path)}`, size !== null && `${size} bytes`, sha256 && `SHA-256 ${sha256}`]
          .filter(Boolean)
          .join(', '),
      ),
    ),
    section(
      'Timeline',
      timeline.map(({ at, message }) => `- ${at} ${code(message)}`),
    ),
    cut.length > 0 && `Older ${cut.join(', ')} are left out.`,
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function renderCall(call: JobHistory['calls'][number]): string {
  const counts = `attempts: ${call.attempt}, replays: ${call.replays}`;
  return [
    `- ${call.id} ${code(call.tool)} ${call.status} (${counts})${because(call.error)}`,
    `  - Arguments: ${code(call.argsPreview)}`,
    ...(call.responsePreview?.trim() ? [`  - Response: ${code(call.responsePreview)}`] : []),
  ].join('\n');
}

function section(heading: string, lines: string[]): string {
  return lines.length === 0 ? '' : `## ${heading}\n\n${lines.join('\n')}`;
}

function because(error: string | null): string {
  return error ? `: ${code(error)}` : '';
}

/** Other people's words go in a code span that they cannot close, so they never become markup. */
function code(text: string): string {
  const line = oneLine(text, MAX_TEXT_LENGTH);
  const longest = Math.max(0, ...(line.match(/`+/g) ?? []).map((ticks) => ticks.length));
  const fence = '`'.repeat(longest + 1);
  return longest === 0 ? `${fence}${line}${fence}` : `${fence} ${line} ${fence}`;
}
