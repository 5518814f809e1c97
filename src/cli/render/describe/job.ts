import type { Description } from '../../../views/describe/index.ts';
import { paint } from '../../output.ts';
import { money, status, when } from '../cells.ts';
import { fields, inline, listSection, paragraphs, quoted, section } from '../layout.ts';
import { runsSection } from './run.ts';

export function renderJob(job: Description<'job'>): string {
  return paragraphs(
    `${paint('bold', `Job ${job.id}`)}: ${inline(status(job.status))}`,
    fields({
      Issue: job.issue,
      Agent: job.agent,
      RunSpec: job.runSpec,
      'Runs used': job.runsUsed,
      Cost: money(job.costUsd),
      'Next action': job.nextAction,
      Created: when(job.createdAt),
    }),
    section('Objective', quoted(job.objective)),
    runsSection(job.runs, { issue: null }),
    listSection('Recent checkpoints', 'checkpoints', job.checkpoints, { job: null }),
    listSection('Approvals', 'approvals', job.approvals, { issue: null }),
    listSection('Artifacts', 'artifacts', job.artifacts, { job: null }),
  );
}
