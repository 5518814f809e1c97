import type { ProjectSpec } from '../../specs/kinds/project.ts';
import { isFinished } from '../../state/tables/issues.ts';
import type { Delivery, ProjectPoll } from '../../state/tables/job-deliveries.ts';
import type { Action } from '../actions.ts';
import type { Feedback, Sighting } from '../delivery/project-site.ts';
import type { IssueView } from '../views.ts';
import { blockEnded } from './deliveries.ts';

/** Cron's minutes are not all sixty seconds long, and a look that is a moment early should not be skipped. */
const EARLY_SHARE = 0.1;
const LEAST_POLL_MS = 5000;

/** `isEager`: a reconciler has just begun or synced, so a project with no interval is looked at. */
export function isPollDue(
  poll: ProjectPoll,
  { pollSec }: ProjectSpec,
  now: number,
  isEager: boolean,
): boolean {
  const intervalMs = Math.max(pollSec * 1000 * (1 - EARLY_SHARE), isEager ? 0 : LEAST_POLL_MS);
  return (poll.notBefore ?? now) <= now && Math.abs(now - poll.polledAt) >= intervalMs;
}

/** Compares delivered work with its branch and pull request as they have just been seen. */
export function followRemote({ issue }: IssueView, before: Delivery, sighting: Sighting): Action[] {
  if (isFinished(issue.status)) return [];
  const { baseSha, tip, stamp = before.seen?.stamp ?? null, pullRequest = before.pullRequest } = sighting;
  const ending = endingOf(before, sighting);
  const conflicts = issue.status === 'in_review' ? conflictOf(sighting) : [];
  const news = ending
    ? []
    : [...sighting.feedback, ...conflicts].filter(({ id }) => !before.heard.includes(id));
  const changes = {
    ending,
    pullRequest,
    // A conflict that came while the issue was not in review is to be found again.
    seen:
      sighting.conflicts.length > conflicts.length && issue.status !== 'in_review'
        ? null
        : { baseSha, tip, stamp },
    heard: [...before.heard, ...news.map(({ id }) => id)],
    mergesBase: before.mergesBase || news.some(({ kind }) => kind === 'conflict'),
    ...(ending && { request: null }),
  };
  const after = { ...before, ...changes };
  if (JSON.stringify(after) === JSON.stringify(before)) return [];
  const actions: Action[] = [{ type: 'note_delivery', jobId: before.jobId, changes, reason: '' }];
  if (ending === 'deleted' && before.ending !== ending) actions.push(blockEnded(issue, after));
  else if (ending && before.ending !== ending) {
    const reason = `${pullRequest?.url ?? before.branch} was ${ending === 'merged' ? ending : 'closed unmerged'}`;
    actions.push({
      type: 'set_status',
      issue: issue.name,
      status: ending === 'merged' ? 'done' : 'cancelled',
      reason,
    });
    if (issue.status !== 'in_review') actions.push(tellOfLateWork(issue.name, reason));
  }
  return [...actions, ...news.map((feedback) => passOn(issue.name, feedback))];
}

function tellOfLateWork(issue: string, ending: string): Action {
  const reason = `${ending} while more work on it was under way. That work was not pushed. See it with: reeve diff ${issue}`;
  return { type: 'give_feedback', issue, author: { kind: 'reeve', name: 'reeve' }, reason };
}

/** A forge's word decides. Without one, merged means that base contains the change. */
function endingOf(before: Delivery, { tip, isInBase, pullRequest }: Sighting): Delivery['ending'] {
  if (before.pushed === null) return null;
  const state = (pullRequest ?? before.pullRequest)?.state;
  if (state === 'merged' || isInBase) return 'merged';
  // A forge closes the pull request of a branch that is deleted, though nobody has turned the work down.
  if (tip === null && before.ending !== 'closed') return 'deleted';
  return state === 'closed' ? 'closed' : null;
}

function conflictOf({ tip, base, conflicts }: Sighting): Feedback[] {
  if (conflicts.length === 0) return [];
  const text = [
    `This work conflicts with ${base}, which has moved on. Reeve merges ${base} into your files before your next run.`,
    'Resolve the conflict markers in:',
    ...conflicts.map((file) => `- ${file}`),
  ].join('\n');
  return [{ id: `conflict:${tip}`, kind: 'conflict', author: 'reeve', text }];
}

function passOn(issue: string, { kind, author, text }: Feedback): Action {
  // What a person says on the forge is a person's comment. What a machine finds lifts no hold.
  const isPersons = kind === 'review' || kind === 'comment';
  return {
    type: 'give_feedback',
    issue,
    author: { kind: isPersons ? 'person' : 'reeve', name: author },
    reason: text,
  };
}
