import { deliveriesToWatch, leaveAloneUntil, projectPolls } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { apply } from '../apply/index.ts';
import { observeIssue } from '../observe.ts';
import { followRemote } from '../rules/remote-news.ts';
import type { Courier } from './deliver.ts';
import { lookAt } from './look.ts';
import { type Look, Setback } from './project-site.ts';

/** Looks at a project's delivered work, and acts on what has become of it. Any number may do so at once. */
export async function pollProject({ store, siteOf, crashPoint }: Courier, project: string): Promise<void> {
  const { watched, poll } = await store.read(async (db) => ({
    watched: await deliveriesToWatch(db, project),
    poll: await projectPolls.get(db, project),
  }));
  let looked: Look = { sightings: [], memory: poll.memory };
  let setback: Setback | undefined;
  try {
    if (watched.length > 0) looked = await lookAt(await siteOf(project), watched, poll.memory);
  } catch (error) {
    if (!(error instanceof Setback)) throw error;
    setback = error;
  }
  crashPoint('delivery:looked');

  await store.write(async (tx) => {
    let { memory } = looked;
    for (const [index, before] of watched.entries()) {
      const sighting = looked.sightings[index];
      if (!sighting) continue;
      const view = await observeIssue(tx, (await jobs.get(tx, before.jobId)).issue as string);
      const { delivery } = view;
      // A sighting from before a round, or before another's look, may be older than what is stored.
      const isCurrent =
        delivery?.jobId === before.jobId && JSON.stringify(delivery) === JSON.stringify(before);
      if (isCurrent) await apply(tx, followRemote(view, delivery, sighting));
      else memory = poll.memory;
    }
    const problem = setback?.message ?? looked.problem ?? null;
    if (problem !== null && problem !== poll.problem)
      await tx.emit({
        type: 'project.unreadable',
        message: `project ${project} cannot be looked at: ${problem}`,
      });
    await projectPolls.update(tx, project, {
      polledAt: tx.now,
      memory,
      problem,
    });
    if (setback?.retryAt) await leaveAloneUntil(tx, project, setback.retryAt);
  });
}
