import type { Tx } from '../../state/store.ts';
import { commentsOfPeople } from '../../state/tables/comments.ts';
import type { Issue } from '../../state/tables/issues.ts';
import { jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { lastRunToRead } from '../../state/tables/steps.ts';
import { queuedWakesForIssues } from '../../state/tables/wakes.ts';
import type { Change } from '../actions.ts';
import { reviewWith } from '../rules/rework.ts';
import { addComment, REEVE } from './comments.ts';
import { notify } from './notifications.ts';

/** Tells people that the next move is theirs, or that what they asked for is over. `before` is the issue as it was. */
export async function announceHandOver(tx: Tx, before: Issue, change: Change<'set_status'>): Promise<void> {
  const { status, byRun, unmet = [], reason } = change;
  const { name, sentBack, assigneeAgent: agent, jobId } = before;
  const about = { issue: name, agent, jobId, runId: byRun ?? null };
  if (status === 'in_review' && before.status !== 'in_review') {
    const state = sentBack ? 'is reworked, and in review again' : 'is in review';
    const message = [`issue ${name} ${state}: ${reason}`, ...unmet].join('; ');
    await notify(tx, {
      ...about,
      event: 'issue.review',
      message,
      remedy: reviewWith(name, await jobDeliveries.find(tx, jobId)),
    });
    if (unmet.length > 0) await addComment(tx, name, REEVE, `For the reviewer: ${unmet.join('; ')}.`);
  }
  if (!byRun || (status !== 'done' && status !== 'in_review')) return;
  if (status === 'done' && sentBack) {
    const message = `issue ${name}, which ${sentBack.by} sent back, is reworked and done`;
    await notify(tx, { ...about, event: 'issue.reworked', message, remedy: `reeve describe issue ${name}` });
  }
  const unseen = await unseenComments(tx, before, status);
  if (!unseen) return;
  await addComment(tx, name, REEVE, `${unseen.message}\nTo have it acted on: ${unseen.remedy}`);
  await notify(tx, { ...about, ...unseen, event: 'comment.unseen' });
}

/** A run is told the comments that there are as it begins, so it may hand an issue on over later ones. */
async function unseenComments(tx: Tx, { name, jobId }: Issue, status: 'done' | 'in_review') {
  const asked = (await commentsOfPeople.find(tx, name)).filter(({ afterRun }) => afterRun !== null);
  const job = asked.length > 0 ? await jobs.find(tx, jobId) : null;
  // A wake that is still queued will send the review back.
  if (!job || (status === 'in_review' && (await queuedWakesForIssues(tx, [name])).length > 0)) return null;
  const declared = job.runSpec?.steps ?? [];
  const hasPrompt = declared.some(({ prompt }) => prompt !== undefined);
  const reader = await lastRunToRead(tx, job.id, hasPrompt ? 'prompt' : 'run');
  const late = asked.filter(({ afterRun }) => Number(afterRun) >= (reader?.seq ?? 0));
  if (late.length === 0) return null;
  const what = late.length === 1 ? 'the last comment' : `the last ${late.length} comments`;
  const who = [...new Set(late.map(({ author }) => author))].join(' and ');
  const fresh = declared.length > 0 ? ' --fresh, which may repeat every side effect' : '';
  return {
    message: `No run saw ${what} of ${who} on issue ${name}: the work had already begun, and it is now ${status}.`,
    remedy: status === 'done' ? `reeve issue retry ${name}${fresh}` : `reeve issue comment ${name} -m TEXT`,
  };
}
