import type { Snapshot, Store } from '../../state/store.ts';
import {
  jobDeliveries,
  leaveAloneUntil,
  projectPolls,
  type Stage,
} from '../../state/tables/job-deliveries.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import type { Action } from '../actions.ts';
import { apply } from '../apply/index.ts';
import type { LedgerAccess } from '../ledger/drive.ts';
import type { IsGone } from '../ledger/turn.ts';
import { observeIssue } from '../observe.ts';
import {
  afterAnnouncing,
  afterPush,
  afterSetback,
  afterTaking,
  type DeliveryView,
  isDeliveryDue,
} from '../rules/deliveries.ts';
import { followRemote } from '../rules/remote-news.ts';
import { lookAt } from './look.ts';
import { perform } from './perform.ts';
import { type ProjectSite, Setback, type Sighting, type Work } from './project-site.ts';

/** Who carries a delivery out. */
export interface Courier extends Pick<LedgerAccess, 'sleep' | 'crashPoint'> {
  store: Store;
  owner: string;
  /** Null in an embedded store. */
  host: string | null;
  isGone: IsGone;
  /** Throws a `Setback` if the project cannot be reached as it is declared. */
  siteOf(project: string): Promise<ProjectSite>;
}

/**
 * Takes a requested delivery as far as it can go. Each stage ends in one transaction, and can be repeated
 * until then, so any reconciler can carry on from the row. `claim` says whether this courier may have it.
 */
export async function deliver(courier: Courier, jobId: string, mayClaim: (db: Snapshot) => Promise<boolean>) {
  const { store, owner, host, crashPoint } = courier;
  const isClaimed = await store.write(async (tx) => {
    const isFree = await mayClaim(tx);
    if (isFree) await jobDeliveries.update(tx, jobId, { owner, host });
    return isFree;
  });
  if (!isClaimed) return;
  crashPoint('delivery:claimed');

  for (let work = await dueWork(courier, jobId); work; work = await dueWork(courier, jobId)) {
    const project = work.job.project as string;
    try {
      await refuseWhilePaused(store, project);
      const site = await courier.siteOf(project);
      await STAGES[work.delivery.request.stage.name](courier, site, work);
    } catch (error) {
      if (!(error instanceof Setback)) throw error;
      const { kind, retryAt } = error;
      if (kind === 'temporary' && retryAt) await store.write((tx) => leaveAloneUntil(tx, project, retryAt));
      await enact(courier, jobId, (view, now) => afterSetback(view, error, now));
    }
  }
  await store.write(async (tx) => {
    if ((await jobDeliveries.get(tx, jobId)).owner === owner)
      await jobDeliveries.update(tx, jobId, { owner: null });
  });
}

const STAGES: Record<Stage['name'], (courier: Courier, site: ProjectSite, work: Work) => Promise<void>> = {
  async take(courier, site, work) {
    const { jobId } = work.delivery;
    const sighting = await lookFirst(courier, site, work);
    if (!sighting) return;
    const taken = await site.take(work, sighting);
    courier.crashPoint('delivery:taken');
    await enact(courier, jobId, (view) => afterTaking(view, taken));
  },

  async push(courier, site, work) {
    const { jobId, branch, request } = work.delivery;
    const { sha, replaces } = request.stage as Extract<Stage, { name: 'push' }>;
    const push = site.push(work, sha, replaces);
    async function send() {
      // The checks may have taken long, and git would take a push to a branch that has been merged.
      const isWanted = work.delivery.pushed === null || (await lookFirst(courier, site, work));
      if (!isWanted) throw new Setback('stale', `${branch} is to have no more commits`);
      await push.send();
    }
    await perform(courier, jobId, 'reeve:push', { branch, sha, replaces }, { ...push, send });
    await site.notePushed(work, sha);
    courier.crashPoint('delivery:pushed');
    await enact(courier, jobId, (view) => afterPush(view, sha));
  },

  async announce(courier, { forge }, work) {
    const { jobId, branch, round, pullRequest, heard } = work.delivery;
    if (forge && !pullRequest) {
      await perform(courier, jobId, 'reeve:pull-request', { branch }, forge.open(work));
      const opened = await forge.find(work.delivery);
      if (!opened)
        throw new Setback('temporary', `the forge does not yet list the pull request of ${branch}`);
      courier.crashPoint('delivery:opened');
      const noted: Action = { type: 'note_delivery', jobId, changes: { pullRequest: opened }, reason: '' };
      const withLink = (view: DeliveryView) => ({
        ...view,
        delivery: { ...view.delivery, pullRequest: opened },
      });
      return enact(courier, jobId, (view) => [noted, ...afterAnnouncing(withLink(view))]);
    }
    if (forge && pullRequest) {
      const { number } = pullRequest;
      await forge.describe(work, number);
      const args = { pullRequest: number, round };
      // The description tells of the first round, which needs a comment only if somebody has already spoken.
      if (round > 0 || heard.length > 0)
        await perform(courier, jobId, 'reeve:comment', args, forge.answer(work, number));
      courier.crashPoint('delivery:answered');
    }
    await enact(courier, jobId, afterAnnouncing);
  },
};

/** Acts on what has become of the branch. Null if it was merged, closed or deleted, and the delivery is off. */
async function lookFirst(courier: Courier, site: ProjectSite, { delivery }: Work): Promise<Sighting | null> {
  const { sightings, problem } = await lookAt(site, [delivery], null);
  const [sighting] = sightings;
  if (!sighting) throw new Setback('temporary', problem ?? 'its pull request cannot be read');
  await enact(courier, delivery.jobId, (view) => followRemote(view, view.delivery, sighting));
  return (await dueWork(courier, delivery.jobId)) && sighting;
}

function refuseWhilePaused(store: Store, project: string): Promise<void> {
  return store.read(async (db) => {
    const notBefore = (await projectPolls.find(db, project))?.notBefore ?? db.now;
    if (notBefore <= db.now) return;
    const until = new Date(notBefore).toISOString();
    throw new Setback('temporary', `the forge has asked Reeve to wait until ${until}`, notBefore);
  });
}

function dueWork({ store, owner }: Courier, jobId: string): Promise<Work | null> {
  return store.read(async (db) => {
    const view = await claimedView(db, jobId, owner);
    if (!view || !isDeliveryDue(view, db.now)) return null;
    const { issue, delivery } = view;
    return { issue, delivery, job: view.job as Job, run: await runs.get(db, delivery.request.runId) };
  });
}

/** Applies a rule, unless the request has been withdrawn or another courier has it. */
function enact(
  { store, owner }: Courier,
  jobId: string,
  rule: (view: DeliveryView, now: number) => Action[],
) {
  return store.write(async (tx) => {
    const view = await claimedView(tx, jobId, owner);
    if (view) await apply(tx, rule(view, tx.now));
  });
}

async function claimedView(db: Snapshot, jobId: string, owner: string): Promise<DeliveryView | null> {
  const view = await observeIssue(db, (await jobs.get(db, jobId)).issue as string);
  const { delivery } = view;
  return delivery?.jobId === jobId && delivery.request && delivery.owner === owner
    ? (view as DeliveryView)
    : null;
}
