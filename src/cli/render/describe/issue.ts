import type { Description } from '../../../views/describe/index.ts';
import { paint } from '../../output.ts';
import { unlessRemoved, when } from '../cells.ts';
import { fields, inline, listSection, paragraphs, quoted, section, workFields } from '../layout.ts';
import { runsSection } from './run.ts';

export function renderIssue(issue: Description<'issue'>): string {
  const { why, next, needsPerson } = issue.outlook;
  const state = inline(unlessRemoved(issue.status, issue.archivedAt));
  const flag = needsPerson ? paint('yellow', ', needs a person') : '';
  return paragraphs(
    `${paint('bold', `Issue ${issue.name}`)}: ${state}${flag}\n${fields({ Why: why, Next: next })}`,
    fields({
      Title: issue.title,
      Assignee: issue.assigneeAgent ?? (issue.assigneeUser ? `${issue.assigneeUser} (a person)` : 'nobody'),
      Priority: issue.priority,
      Parent: issue.parent,
      RunSpec: issue.runSpec,
      Project: issue.project,
      ...workFields(issue),
      Job: issue.jobId,
      Checkout: issue.checkoutRunId,
      'Next action': issue.nextAction,
      File: issue.file,
      'Made by': issue.origin === 'git' ? null : `${issue.origin} ${issue.routine ?? ''}`,
      Created: when(issue.createdAt),
      Updated: when(issue.updatedAt),
    }),
    section('Description', quoted(issue.description)),
    section('Checks', issue.checks.map(renderCheck).join('\n')),
    listSection('Blockers', 'issues', issue.blockers, { priority: null, updated: null }),
    listSection('Children', 'issues', issue.children, { priority: null, updated: null }),
    listSection('Steps', 'steps', issue.steps, { job: null }),
    listSection('Recent calls', 'calls', issue.calls, { job: null }),
    runsSection(issue.runs, { issue: null, agent: null }),
    section('Recent comments', issue.comments.map(renderComment).join('\n')),
    listSection('Recent events', 'events', issue.events, { type: null }),
  );
}

function renderCheck({ command, failure }: Description<'issue'>['checks'][number]) {
  const verdict = failure === null ? paint('green', 'passed') : paint('red', 'failed');
  return `${verdict}  ${inline(command)}\n${quoted(failure)}`.trimEnd();
}

function renderComment({ author, authorKind, createdAt, body }: Description<'issue'>['comments'][number]) {
  const who = authorKind === 'reeve' ? author : `${author} (${authorKind})`;
  return `${inline(who)}, ${when(createdAt)}\n${quoted(body)}`;
}
