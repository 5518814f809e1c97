import { type Effect, type ProjectSite, Setback, type Work } from '../../reconciler/delivery/project-site.ts';
import type { Delivery } from '../../state/tables/job-deliveries.ts';
import type { Forge } from '../forges/forge.ts';
import { look } from './look.ts';
import { type OpenProject, withSetbacks } from './open-project.ts';
import { answerOf, descriptionOf, markerOf, titleOf } from './pull-request-text.ts';
import { isWorkHere, takeWork } from './take-work.ts';

/** A project as deliveries see it. */
export function siteOf(project: OpenProject): ProjectSite {
  const { repository, forge } = project;
  const guarded =
    <Args extends unknown[], T>(work: (...args: Args) => Promise<T>) =>
    (...args: Args) =>
      withSetbacks(project.name, () => work(...args));
  const effect = ({ send, hasHappened }: Effect): Effect => ({
    send: guarded(send),
    hasHappened: guarded(hasHappened),
  });

  function push(work: Work, sha: string, replaces: string | null): Effect {
    const { branch } = work.delivery;
    // A person may have added to it since.
    async function hasHappened() {
      const tip = (await repository.fetch()).branches.get(branch);
      return tip !== undefined && (await repository.isAncestor(sha, tip));
    }
    async function send() {
      if (!isWorkHere(project, work)) throw new Setback('stale', 'its commit was made on another host');
      if ((await repository.push(branch, sha, replaces)) === 'stale' && !(await hasHappened()))
        throw new Setback('stale', `${branch} has moved on the remote`);
    }
    return effect({ send, hasHappened });
  }

  function onForge(forge: Forge): ProjectSite['forge'] {
    const find = (delivery: Delivery) => forge.findPullRequest(delivery.branch, markerOf(delivery));
    return {
      find: guarded(find),
      open: (work) =>
        effect({
          async send() {
            const { base } = await repository.fetch();
            const { branch } = work.delivery;
            await forge.openPullRequest({ branch, base, title: titleOf(work), body: descriptionOf(work) });
          },
          hasHappened: async () => (await find(work.delivery)) !== null,
        }),
      describe: guarded((work, number) => forge.updatePullRequest(number, { body: descriptionOf(work) })),
      answer: (work, number) =>
        effect({
          send: () => forge.comment(number, answerOf(work)),
          hasHappened: () => forge.hasComment(number, markerOf(work.delivery, work.delivery.round)),
        }),
    };
  }

  return {
    look: guarded((deliveries, memory) => look(project, deliveries, memory)),
    take: guarded((work, sighting) => takeWork(project, work, sighting)),
    push,
    notePushed: guarded(async ({ job }, sha) => {
      const clone = repository.cloneOf(job.id);
      if (clone.exists()) await clone.markPushed(sha);
    }),
    forge: forge && onForge(forge),
  };
}
