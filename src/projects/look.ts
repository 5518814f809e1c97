import type { Sighting } from '../../reconciler/delivery/project-site.ts';
import type { Delivery } from '../../state/tables/job-deliveries.ts';
import type { Project } from './open-project.ts';

/** Sees where branches and their pull requests stand, with one fetch and one survey however many there are. */
export async function look({ repository, forge }: Project, deliveries: Delivery[], memory: unknown) {
  // Git comes first: a branch that a merge has deleted is then never seen without the merge.
  const { base, baseSha, branches } = await repository.fetch();
  const watched = deliveries.flatMap(({ pullRequest, seen, branch }) => {
    const stamp = branches.get(branch) === seen?.tip ? (seen?.stamp ?? null) : null;
    return pullRequest ? [{ number: pullRequest.number, stamp }] : [];
  });
  const survey =
    forge && watched.length > 0
      ? await forge.survey(watched, memory)
      : { observations: [], unread: [], memory };

  const sightings: (Sighting | null)[] = [];
  for (const { branch, pushed, seen, pullRequest, ending } of deliveries) {
    const tip = branches.get(branch) ?? null;
    const news = survey.observations.find((each) => each.pullRequest.number === pullRequest?.number);
    // Git alone cannot tell a merge from a deleted branch, so one that the forge has yet to speak of waits.
    const isAwaited = ({ number }: { number: number }) => number === pullRequest?.number;
    if (!news && [...watched.filter(({ stamp }) => stamp === null), ...survey.unread].some(isAwaited)) {
      sightings.push(null);
      continue;
    }
    const hasMoved = seen?.baseSha !== baseSha || seen?.tip !== tip;
    const change = pushed && (tip ?? seen?.tip ?? pushed);
    // A forge knows of its own merges, so only a branch without a pull request is looked for in base.
    const mayBeIn = change && !pullRequest && (hasMoved || ending === 'merged');
    const isInBase = mayBeIn ? await repository.contains(baseSha, change) : false;
    const conflicts = pushed && tip && hasMoved && !isInBase ? await repository.conflicts(baseSha, tip) : [];
    const { feedback = [], ...fromForge } = news ?? {};
    sightings.push({ base, baseSha, tip, isInBase, conflicts, feedback, ...fromForge });
  }
  return { sightings, memory: survey.memory, problem: survey.unread[0]?.why };
}
