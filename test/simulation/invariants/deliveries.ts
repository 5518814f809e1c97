import type { Sql } from '../../../state/driver.ts';
import { isOver } from '../facts.ts';
import type { Project } from '../project/project.ts';
import { contains } from '../project/remote.ts';
import type { World } from '../world.ts';
import type { Commit, Invariants } from './invariant.ts';

const repeats = <T>(all: T[]) => all.filter((each, at) => all.indexOf(each) < at);

/** What the remote has really seen. */
export const REMOTE: Invariants<Project> = {
  *'one pull request a job, and one comment a round'({ remote: { pulls } }) {
    for (const jobId of repeats(pulls.map(({ jobId }) => jobId))) yield `${jobId} has two pull requests`;
    for (const { url, answers } of pulls)
      for (const round of repeats(answers)) yield `${url} has two comments for round ${round}`;
  },

  *"no person's commit is lost"({ pushes }) {
    for (const { commit, replaced, base } of pushes)
      for (const edit of replaced?.edits ?? [])
        if (edit.startsWith('person') && !commit.edits.has(edit) && !base.edits.has(edit))
          yield `${commit.sha} overwrote ${edit}`;
  },

  *'no push after a merge was seen, or to a deleted branch'({ pushes }) {
    for (const { jobId, commit, followsMerge, revives } of pushes) {
      if (followsMerge) yield `${jobId} pushed ${commit.sha} after it saw the merge`;
      if (revives) yield `${jobId} brought its branch back with ${commit.sha}`;
    }
  },
};

export const DELIVERIES: Invariants<Commit> = {
  *'only a merge, a person or no change finishes work on a project'({ world, issues, by, before, after }) {
    const { project } = world;
    if (!project || by.startsWith('operator') || after.revision !== before.revision) return;
    for (const { was, is } of issues) {
      const clone = project.clones.get(String(is.jobId));
      if (!clone || was.status === 'done' || is.status !== 'done') continue;
      if (project.isMerged(String(is.jobId))) world.count('done by a merge');
      else if (contains(project.remote.base, clone)) world.count('done with no change');
      else yield `${is.name} is done, and base lacks its work`;
    }
  },

  async *'no delivery call needs a person'({ db, by }) {
    if (by !== 'courier' && by !== 'reconciler') return;
    const query =
      "SELECT id FROM calls WHERE status = 'unknown' AND sender = 'delivery' AND settler = 'person'";
    for (const { id } of await db.all<{ id: string }>(query)) yield `${id} is left to a person`;
  },
};

export const DELIVERIES_AT_REST: Invariants<{ world: World; db: Sql }> = {
  async *'each feedback wakes once'({ world, db }) {
    const query = "SELECT body FROM comments WHERE body LIKE 'feedback %'";
    const heard = (await db.all<{ body: string }>(query)).map(({ body }) => body);
    for (const body of repeats(heard)) yield `"${body}" was passed on twice`;
    if (heard.length > 0) world.count('feedback heard');
    for (const { jobId, state, feedback } of world.project?.remote.pulls ?? []) {
      const issue = world.facts.issues.find((each) => each.jobId === jobId);
      if (state !== 'open' || issue?.status !== 'in_review') continue;
      for (const { text } of feedback) if (!heard.includes(text)) yield `${issue.name} never heard "${text}"`;
    }
  },

  *'merged work does not wait for a review'({ world: { facts, project } }) {
    for (const { name, status, jobId } of facts.issues)
      if (status === 'in_review' && project?.remote.merged.has(String(jobId))) yield `${name} was merged`;
  },

  async *'a remote that is back is no problem'({ db }) {
    const query = 'SELECT problem FROM project_polls WHERE problem IS NOT NULL';
    for (const { problem } of await db.all<{ problem: string }>(query)) yield `it still says: ${problem}`;
  },

  async *'no delivery is left behind'({ world, db }) {
    const query = 'SELECT job_id AS job, owner FROM job_deliveries WHERE request IS NOT NULL';
    for (const { job, owner } of await db.all<{ job: string; owner: string | null }>(query))
      if (world.isAlive(owner)) yield `${owner} still holds the delivery of ${job}`;
    const open = world.facts.issues.filter((issue) => !isOver(issue));
    const running = "SELECT id, job_id AS job FROM calls WHERE sender = 'delivery' AND status = 'running'";
    for (const { id, job } of await db.all<{ id: string; job: string }>(running))
      if (open.some(({ jobId }) => jobId === job)) yield `${id} is still running`;
  },
};
