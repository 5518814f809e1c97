import type { Snapshot } from '../../state/store.ts';
import { projectPolls } from '../../state/tables/job-deliveries.ts';
import type { StoredResource } from '../../state/tables/resources.ts';
import { iso } from './time.ts';

export type ProjectItem = Awaited<ReturnType<typeof projectItems>>[number];

export async function projectItems(db: Snapshot, rows: StoredResource<'Project'>[]) {
  const names = rows.map(({ name }) => name);
  const polls = await projectPolls.selectIn(db, names, (list) => `WHERE project IN ${list}`);
  return rows.map(({ name, spec, file, createdAt, archivedAt }) => {
    const poll = polls.find(({ project }) => project === name);
    return {
      name,
      repo: spec.repo,
      base: spec.base ?? null,
      forge: spec.forge?.type ?? null,
      polledAt: iso(poll?.polledAt ?? null),
      problem: poll?.problem ?? null,
      file,
      createdAt: iso(createdAt),
      archivedAt: iso(archivedAt),
    };
  });
}
