import { observeIssue } from '../../../reconciler/observe.ts';
import type { Snapshot } from '../../../state/store.ts';
import { calls } from '../../../state/tables/calls.ts';
import { comments } from '../../../state/tables/comments.ts';
import { events } from '../../../state/tables/events.ts';
import { childrenOf, issues } from '../../../state/tables/issues.ts';
import { findResource } from '../../../state/tables/resources.ts';
import { runs } from '../../../state/tables/runs.ts';
import { stepsOf } from '../../../state/tables/steps.ts';
import type { Places } from '../../system/places.ts';
import { callItem } from '../calls.ts';
import { type IssueRecord, issueRecords } from '../issues.ts';
import { commentItem, eventItem, runItem, stepItem } from '../items.ts';
import { verdictOnIssue } from '../waits.ts';
import { recent } from './recent.ts';

export async function describeIssue(db: Snapshot, name: string, places?: Places) {
  const view = await observeIssue(db, name);
  const { issue, job, delivery } = view;
  const [record] = await issueRecords(db, [issue], places);
  const blockers = await issues.select(
    db,
    'WHERE name IN (SELECT blocker FROM blockers WHERE issue = ?) ORDER BY seq',
    [name],
  );
  return {
    ...(record as IssueRecord),
    ...(await verdictOnIssue(db, name)),
    description: issue.description,
    file: (await findResource(db, 'Issue', name))?.file ?? null,
    nextAction: job?.nextAction ?? null,
    checks: (delivery?.checks ?? []).map(({ command, failure }) => ({ command, failure })),
    blockers: await issueRecords(db, blockers, places),
    children: await issueRecords(db, await childrenOf(db, name), places),
    runs: (await recent(db, runs, 'issue = ?', name)).map(runItem),
    steps: job ? (await stepsOf(db, job.id)).map(stepItem) : [],
    calls: (await recent(db, calls, 'job_id = ?', issue.jobId)).map(callItem),
    comments: (await recent(db, comments, 'issue = ?', name)).map(commentItem),
    events: (await recent(db, events, 'issue = ?', name)).map(eventItem),
  };
}
