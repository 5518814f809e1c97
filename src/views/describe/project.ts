import { withoutSecrets } from '../../../specs/secrets.ts';
import type { Snapshot } from '../../../state/store.ts';
import { openIssues } from '../../../state/tables/issues.ts';
import type { Places } from '../../system/places.ts';
import { issueRecords } from '../issues.ts';
import { getDeclared } from '../lists.ts';
import { type ProjectItem, projectItems } from '../projects.ts';

export async function describeProject(db: Snapshot, name: string, places?: Places) {
  const project = await getDeclared(db, 'Project', name);
  const [item] = await projectItems(db, [project]);
  const { setup, checks, protectedPaths, reviewers } = project.spec;
  const open = await issueRecords(db, await openIssues(db), places);
  const lines = (commands: string[][]) =>
    commands.map((words) => (withoutSecrets(words, []) as string[]).join(' '));
  return {
    ...(item as ProjectItem),
    ...{ setup: lines(setup), checks: lines(checks), protectedPaths, reviewers },
    openIssues: open.filter((issue) => issue.project === name),
  };
}
