import type { Work } from '../../reconciler/delivery/project-site.ts';
import { dollars } from '../../reconciler/rules/budgets.ts';
import type { Delivery } from '../../state/tables/job-deliveries.ts';
import { inert, inertLine, marker } from '../forges/text.ts';

/** Marks the job's pull request, or with `round` that round's comment, so that each can be found after a crash. */
export function markerOf({ jobId }: Delivery, round?: number): string {
  return marker(round === undefined ? jobId : `${jobId}-${round}`);
}

export function titleOf({ issue }: Work): string {
  return inertLine(issue.title);
}

export function commitMessageOf(work: Work): string {
  const { issue, job, delivery } = work;
  const subject = delivery.round === 0 ? titleOf(work) : `Rework: ${titleOf(work)}`;
  return `${subject}\n\nReeve-Issue: ${issue.name}\nReeve-Agent: ${job.agent}\nReeve-Job: ${job.id}\n`;
}

export function descriptionOf(work: Work): string {
  const { issue, job, delivery } = work;
  const cost = job.costUsd > 0 ? dollars(job.costUsd) : 'No cost was reported';
  return paragraphs(
    '## Asked',
    inert([issue.title, issue.description].filter(Boolean).join('\n\n')),
    delivery.round === 0 ? '## Done' : '## Done in the latest round',
    accountOf(work),
    '## Checks',
    checksOf(work),
    '## Cost',
    `${cost}, in ${job.runsUsed} ${job.runsUsed === 1 ? 'run' : 'runs'} of agent \`${job.agent}\` on issue \`${issue.name}\`.`,
    markerOf(delivery),
  );
}

export function answerOf(work: Work): string {
  const { pushed, round } = work.delivery;
  return paragraphs(accountOf(work), `The branch is at ${pushed}.`, markerOf(work.delivery, round));
}

function accountOf({ run, delivery }: Work): string {
  return inert(delivery.request.answer ?? run.summary ?? 'The agent gave no summary.');
}

function checksOf({ delivery: { checks, request } }: Work): string {
  const lines = [
    ...(checks ?? []).map(
      ({ command, failure }) => `- ${failure === null ? 'Passed' : 'Failed'}: ${command}`,
    ),
    ...request.unmet.map((unmet) => `- Not met: ${unmet}`),
  ];
  return lines.length > 0 ? inert(lines.join('\n')) : 'The project declares none.';
}

function paragraphs(...parts: string[]): string {
  return parts.join('\n\n');
}
