import { observeIssue } from '../../../reconciler/observe.ts';
import type { Snapshot } from '../../../state/store.ts';
import { calls } from '../../../state/tables/calls.ts';
import { comments } from '../../../state/tables/comments.ts';
import { events } from '../../../state/tables/events.ts';
import { childrenOf, issues } from '../../../state/tables/issues.ts';
import { findResource } from '../../../state/tables/resources.ts';
import { runs } from '../../../state/tables/runs.ts';
import { stepsOf } from '../../../state/tables/steps.ts';
import { callItem } from '../calls.ts';
import { commentItem, eventItem, issueItem, runItem, stepItem } from '../items.ts';
import { verdictOnIssue } from '../waits.ts';
import { recent } from './recent.ts';

export async function describeIssue(db: Snapshot, name: string) {
  const view = await observeIssue(db, name);
  const { issue, job } = view;
  const blockers = await issues.select(
    db,
    'WHERE name IN (SELECT blocker FROM blockers WHERE issue = ?) ORDER BY seq',
    [name],
  );
  return {
    ...issueItem(issue),
    ...(await verdictOnIssue(db, name)),
    description: issue.description,
    file: (await findResource(db, 'Issue', name))?.file ?? null,
    nextAction: job?.nextAction ?? null,
    blockers: blockers.map(issueItem),
    children: (await childrenOf(db, name)).map(issueItem),
    runs: (await recent(db, runs, 'issue = ?', name)).map(runItem),
    steps: job ? (await stepsOf(db, job.id)).map(stepItem) : [],
    calls: (await recent(db, calls, 'job_id = ?', issue.jobId)).map(callItem),
    comments: (await recent(db, comments, 'issue = ?', name)).map(commentItem),
    events: (await recent(db, events, 'issue = ?', name)).map(eventItem),
  };
}
