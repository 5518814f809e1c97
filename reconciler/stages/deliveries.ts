import type { Snapshot } from '../../state/store.ts';
import { liveHosts } from '../../state/tables/hosts.ts';
import { jobDeliveries, projectPolls, requestedDeliveries } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { findResource } from '../../state/tables/resources.ts';
import { observeIssue } from '../observe.ts';
import type { Ports } from '../ports.ts';
import { coverageOf } from '../scope.ts';
import { isOnThisHost } from './reap.ts';

/** Sets the deliveries and the looks at projects going that are due. They go on beside the passes. */
export async function tendProjects(ports: Ports, isEager: boolean): Promise<void> {
  const { store, projects, scope, lease } = ports;
  if (!projects || lease?.isHeld === false) return;
  const [requested, polls] = await store.read((db) =>
    Promise.all([requestedDeliveries(db), scope ? [] : projectPolls.select(db, 'WHERE polled_at >= 0')]),
  );
  for (const { jobId } of requested) {
    const mayClaim = (db: Snapshot) => mayDeliver(ports, db, jobId);
    if (await store.read(mayClaim)) projects.deliver(jobId, mayClaim);
  }
  for (const poll of polls) {
    const { isPollDue } = await import('../rules/remote-news.ts');
    const isDue = await store.read(async (db) => {
      const project = await findResource(db, 'Project', poll.project);
      return project !== null && isPollDue(poll, project.spec, db.now, isEager);
    });
    if (isDue) projects.poll(poll.project);
  }
}

/** The files are on the host of the job's last run. Once that is lost, any host carries on from what was pushed. */
async function mayDeliver(ports: Ports, db: Snapshot, jobId: string): Promise<boolean> {
  const { isDeliveryDue } = await import('../rules/deliveries.ts');
  const job = await jobs.get(db, jobId);
  const view = await observeIssue(db, job.issue as string);
  if (view.job?.id !== jobId || !isDeliveryDue(view, db.now)) return false;
  if (!(await coverageOf(ports.scope, db))({ jobId })) return false;

  const hosts = db.isShared ? await liveHosts(db, db.now) : [];
  const isLost = (host: string | null) =>
    ports.lease?.mayJudgeOthers === true && !hosts.some(({ name }) => name === host);
  const { owner, host } = await jobDeliveries.get(db, jobId);
  const isUnclaimed =
    owner === null || (isOnThisHost(ports, host) ? ports.runner.isProcessGone(owner) : isLost(host));
  return isUnclaimed && (isOnThisHost(ports, job.host) || isLost(job.host));
}
