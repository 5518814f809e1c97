import type { EventDraft } from '../../state/tables/events.ts';
import type { Run } from '../../state/tables/runs.ts';

export function aboutRun(
  run: Pick<Run, 'id' | 'agent' | 'issue' | 'jobId'>,
  type: EventDraft['type'],
  what: string,
): EventDraft {
  const { id, agent, issue, jobId } = run;
  return {
    type,
    agent,
    issue,
    jobId,
    runId: id,
    message: `${id} (${agent}${issue ? ` on ${issue}` : ''}) ${what}`,
  };
}
