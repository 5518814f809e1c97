import type { Need } from '../../reconciler/rules/causes.ts';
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

/** While a project cannot be looked at, its reviews and merges go unnoticed. A rate limit ends by itself. */
export async function projectNeeds(db: Snapshot): Promise<Need[]> {
  const polls = await projectPolls.select(db, 'WHERE polled_at >= 0');
  const next = 'Reeve looks again by itself. If this lasts: reeve doctor';
  return polls.flatMap(({ project, problem, notBefore, polledAt }) =>
    problem === null || (notBefore ?? 0) > polledAt
      ? []
      : [{ kind: 'project', name: project, why: problem, next }],
  );
}
