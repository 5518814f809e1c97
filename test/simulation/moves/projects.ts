import type { Feedback } from '../../../reconciler/delivery/project-site.ts';
import type { Project } from '../project/project.ts';
import type { Commit } from '../project/remote.ts';
import type { World } from '../world.ts';
import type { Move, Moves } from './move.ts';

/** Something that a person does about one of the branches, if there is any. */
function onBranch(
  weight: number,
  deed: (project: Project, branch: string, tip: Commit, world: World) => unknown,
): Move {
  return {
    weight,
    make(world) {
      const project = world.project as Project;
      project.landLateRequests();
      const [branch, tip] = world.dice.pick([...project.remote.branches]) ?? [];
      if (!branch || !tip) return;
      world.note(`  on ${branch}, at ${tip.sha}`);
      deed(project, branch, tip, world);
    },
  };
}

const say = (weight: number, kind: Feedback['kind']) =>
  onBranch(weight, ({ remote }, branch, _, world) => {
    for (const { feedback } of remote.openPulls(branch)) {
      const id = `${kind}-${world.serial()}`;
      feedback.push({ id, kind, author: 'reviewer', text: `feedback ${id}` });
    }
  });

export const PEOPLE: Moves = {
  review: say(3, 'review'),
  'fail a status': say(2, 'check'),
  'push to a branch': onBranch(3, ({ remote }, branch, tip, world) =>
    remote.branches.set(branch, remote.commit(tip, `person-${world.serial()}`)),
  ),
  'amend a branch': onBranch(2, ({ remote }, branch, tip, world) => {
    const history = new Set([...tip.history].filter((sha) => sha !== tip.sha));
    remote.branches.set(branch, remote.commit({ ...tip, history }, `person-${world.serial()}`));
  }),
  merge: onBranch(3, ({ remote, hasForge }, branch, tip, { dice }) => {
    if (remote.conflicts(branch) || (hasForge && remote.openPulls(branch).length === 0)) return;
    remote.merge(branch, tip, dice.chance(0.5));
    if (dice.chance(0.5)) remote.delete(branch);
  }),
  'close a pull request': onBranch(1, ({ remote }, branch) => {
    for (const pull of remote.openPulls(branch)) pull.state = 'closed';
  }),
  'delete a branch': onBranch(2, ({ remote }, branch) => remote.delete(branch)),
  'move base': onBranch(3, ({ remote }, branch, _, world) => {
    const edit = `base-${world.serial()}`;
    remote.base = remote.commit(remote.base, edit);
    if (world.dice.chance(0.6)) remote.clashes.set(branch, edit);
  }),
  'take the remote down': onBranch(1, (project, _branch, _tip, { now, dice }) => {
    project.downUntil = now + dice.between(1, 600) * 1000;
  }),
};
