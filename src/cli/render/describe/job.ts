import type { Description } from '../../../views/describe/index.ts';
import { RECENT } from '../../../views/describe/recent.ts';
import { paint } from '../../output.ts';
import { money, status, when } from '../cells.ts';
import { fields, inline, listSection, paragraphs, quoted, section } from '../layout.ts';
import { runsSection } from './run.ts';

type Job = Description<'job'>;

export function renderJob(job: Job): string {
  return paragraphs(
    `${paint('bold', `Job ${job.id}`)}: ${inline(status(job.status))}`,
    fields({
      Issue: job.issue,
      Agent: job.agent,
      RunSpec: job.runSpec,
      Cost: money(job.costUsd),
      'Next action': job.nextAction,
      Created: when(job.createdAt),
    }),
    section('Objective', quoted(job.objective)),
    section('Budgets used', renderBudgets(job.budgets)),
    listSection('Steps', 'steps', job.steps, { job: null }),
    listSection('Calls', 'calls', job.calls, { job: null }),
    runsSection(job.runs.slice(-RECENT), { issue: null }),
    listSection('Recent checkpoints', 'checkpoints', job.checkpoints.slice(-RECENT), { job: null }),
    listSection('Approvals', 'approvals', job.approvals, { issue: null }),
    listSection('Artifacts', 'artifacts', job.artifacts, { job: null }),
    listSection('Timeline', 'events', job.timeline),
    job.cut.map((kind) => `Older ${kind} are left out. See them with: reeve get ${kind} --all`).join('\n'),
  );
}

function renderBudgets(budgets: Job['budgets']): string {
  const used = Object.entries(budgets).map(([name, { used, limit }]) => [
    name,
    `${Number(used.toFixed(2))}${limit === null ? ', no limit' : ` of ${limit}`}`,
  ]);
  return fields(Object.fromEntries(used));
}
