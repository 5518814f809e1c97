import { oneLine } from '../../../../specs/printable.ts';
import type { Description } from '../../../views/describe/index.ts';
import { paint } from '../../output.ts';
import { unlessRemoved, when } from '../cells.ts';
import { fields, listSection, paragraphs, section } from '../layout.ts';

export function renderProject(project: Description<'project'>): string {
  const lines = (texts: string[]) => texts.map((text) => oneLine(text)).join('\n');
  return paragraphs(
    paint('bold', `Project ${project.name}`),
    fields({
      Problem: project.problem && { text: project.problem, style: 'red' },
      Repository: project.repo,
      Base: project.base ?? "the remote's default branch",
      Forge: project.forge ?? 'none; only branches are pushed',
      Reviewers: project.reviewers.join(', '),
      'Last look': when(project.polledAt),
      File: unlessRemoved(project.file, project.archivedAt),
    }),
    section('Setup', lines(project.setup)),
    section('Checks', lines(project.checks)),
    section('Protected paths', lines(project.protectedPaths)),
    listSection('Open issues', 'issues', project.openIssues, { priority: null }),
  );
}
